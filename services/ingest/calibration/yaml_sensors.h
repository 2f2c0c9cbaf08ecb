#pragma once

#include <string>

#include "common/camera/lens_description.h"
#include "common/files/yaml_file.h"
#include "services/ingest/calibration/given_calibration.h"

// What the YAML formats have in common. All of these throw InputError.
namespace otolith::ingest {

// A list of rows, one flat list, or a map whose `data` is such a list.
Eigen::MatrixXd ReadMatrix(const YamlValue& matrix, int rows, int columns);
Pose ReadTransform(const YamlValue& matrix);  // 4 x 4

// All of a camera but its extrinsics, in the keys of Kalibr or EuRoC, which these are.
Camera ReadOptics(const YamlValue& camera, GivenCalibration& given);
constexpr const char* kOpticsKeys =
    "camera_model intrinsics distortion_model distortion_coeffs distortion_coefficients "
    "resolution line_delay mask timeshift_cam_imu";

// Adds the keys that any format may have beside its own lens: `line_delay` and `mask`.
void ReadShutterAndMask(const YamlValue& entry, Camera& camera);

// Kalibr's name for the distortion model of any format.
std::string ReadDistortionModel(const YamlValue& name);

// Completes a lens that has its two models from a list of coefficients, or a map whose `data` is
// one. Zeros may follow those that the model takes.
void ReadDistortion(const YamlValue& coefficients, LensDescription& lens, GivenCalibration& given);

// A pinhole with OpenCV's distortion, from the members PREFIXk1, k2, p1, p2 and, where they are
// there, k3 to k6.
LensDescription ReadNamedRadtan(std::vector<double> intrinsics, const YamlValue& map,
                                const std::string& prefix = "");

// `map`[`key`] times `seconds_per_unit`, or 0 without that key.
double ReadTimeOffset(const YamlValue& map, const std::string& key = "timeshift_cam_imu",
                      double seconds_per_unit = 1);

double ReadNoise(const YamlValue& value);
ImuNoise ReadImuNoise(const YamlValue& imu);  // In the keys of Kalibr and EuRoC, which these are.
constexpr const char* kNoiseKeys =
    "gyroscope_noise_density gyroscope_random_walk accelerometer_noise_density "
    "accelerometer_random_walk";

// Sets `topic` to `map`[`key`], if that is there.
void ReadTopic(const YamlValue& map, const std::string& key, std::string& topic);

// A rolling shutter's readout time, from a key that gives it in seconds for each of `rows`. 0
// without the key.
double ReadReadout(const YamlValue& map, const std::string& key, int rows);

}  // namespace otolith::ingest
