#pragma once

#include <string>

#include "common/files/yaml_file.h"
#include "common/sensors/rig.h"

// What the YAML formats have in common. All of these throw InputError.
namespace otolith::ingest {

// A list of rows, one flat list, or a map whose `data` is such a list.
Eigen::MatrixXd ReadMatrix(const YamlValue& matrix, int rows, int columns);
Pose ReadTransform(const YamlValue& matrix);  // 4 x 4

// All of a camera but its extrinsics and mask, in the keys of Kalibr or EuRoC.
Camera ReadOptics(const YamlValue& camera);

// From members k1, k2, p1, p2 and, if it is there, k3.
std::vector<double> ReadNamedRadtan(const YamlValue& map);

// `map`[`key`] times `seconds_per_unit`, or 0 without that key.
double ReadTimeOffset(const YamlValue& map, const std::string& key = "timeshift_cam_imu",
                      double seconds_per_unit = 1);

double ReadNoise(const YamlValue& value);
ImuNoise ReadImuNoise(const YamlValue& imu);  // In the keys of Kalibr and EuRoC.

// `map`[`key`], or nothing without that key.
std::string ReadTopic(const YamlValue& map, const std::string& key);

// A rolling shutter's readout time, from a key that gives it in seconds for each of `rows`. 0
// without the key.
double ReadReadout(const YamlValue& map, const std::string& key, int rows);

}  // namespace otolith::ingest
