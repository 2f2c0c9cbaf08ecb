#pragma once

#include "common/config/settings.h"
#include "tools/check/evidence.h"
#include "tools/check/gyro_check.h"

namespace otolith::check {

// Checks how many of the `frames` each camera is in, holds each against the gyro, and the two of a
// stereo pair against each other. Gives the motion that the best of them saw.
std::optional<MendedMotion> CheckCameras(const Rig& rig, const Settings& settings,
                                         const Evidence& evidence, std::uint64_t frames,
                                         Report& report);

}  // namespace otolith::check
