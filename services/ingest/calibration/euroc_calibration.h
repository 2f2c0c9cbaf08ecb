#pragma once

#include <filesystem>
#include <string>

#include "common/sensors/rig.h"

namespace otolith::ingest {

// Reads the sensor.yaml files of cam0, cam1 and imu0. Throws InputError.
Rig ReadEurocRig(const std::filesystem::path& mav0);

// The pose of the named sensor in the IMU's frame. EuRoC's T_BS is in a body frame that need not
// be the IMU's. A sensor without a sensor.yaml is at that body's origin. Throws InputError.
Pose ReadEurocMounting(const std::filesystem::path& mav0, const std::string& sensor);

// The text of a sensor.yaml.
std::string EurocCameraYaml(const Camera& camera);
std::string EurocImuYaml(const ImuNoise& noise);

}  // namespace otolith::ingest
