#pragma once

#include <string>

#include "common/sensors/rig.h"

namespace otolith {

// The text of a Kalibr camchain file that holds the whole rig. The IMU's noise is an entry `imu0`,
// as in Kalibr's IMU file. The masks, the IMU's axes, and other sensors that have a topic or are
// not at the IMU have keys of Otolith's own. Kalibr has no place for `sigmas`, so they are
// comments.
std::string CamchainYaml(const Rig& rig, const CalibrationSigmas& sigmas);

// Lines of its entries.
std::string TopicLine(const std::string& topic);  // Empty for an empty topic.
std::string NoiseLines(const ImuNoise& noise);

}  // namespace otolith
