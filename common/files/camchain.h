#pragma once

#include <string>

#include "common/sensors/rig.h"

namespace otolith {

// The text of a Kalibr camchain file for the rig's cameras. Kalibr has no place for `sigmas`, so
// they are comments.
std::string CamchainYaml(const Rig& rig, const CalibrationSigmas& sigmas);

}  // namespace otolith
