#pragma once

#include <span>
#include <string>

#include "common/files/yaml_file.h"
#include "common/sensors/rig.h"

namespace otolith::ingest {

// What EuRoC's and Kalibr's files have in common. All of these throw InputError.

// From the 16 numbers of a matrix, row by row, which stand at `where`.
Pose ReadRigid(const YamlValue& where, std::span<const double> numbers);

// All of a camera but its mounting and mask. The formats differ in `coefficients_key`.
Camera ReadOptics(const YamlValue& camera, const std::string& coefficients_key);

// A camera's timeshift_cam_imu, or 0.
double ReadTimeOffset(const YamlValue& camera);

ImuNoise ReadImuNoise(const YamlValue& imu);

// `where` is the right camera's mounting.
void CheckBaseline(const std::vector<Camera>& cameras, const YamlValue& where);

}  // namespace otolith::ingest
