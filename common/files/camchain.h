#pragma once

#include <span>
#include <string>

#include "common/sensors/rig.h"

namespace otolith {

// The text of a Kalibr camchain file for the rig's cameras. Kalibr has no place for `sigmas`, so
// they are comments. Wheels that are not at the IMU get an entry too, and so do the IMU's axes. The
// cameras have `numbers`, or else count from 0.
std::string CamchainYaml(const Rig& rig, const CalibrationSigmas& sigmas,
                         std::span<const int> numbers = {});

}  // namespace otolith
