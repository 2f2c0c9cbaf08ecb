#pragma once

#include <filesystem>
#include <optional>

#include "common/files/yaml_file.h"
#include "services/ingest/calibration/given_calibration.h"

// Each of these adds a file of its format to `given`. They throw InputError.
namespace otolith::ingest {

// A camchain, an IMU file or both in one, also as OpenVINS and MSCKF-VIO write them.
// It may have a `wheel0` too, as CamchainYaml writes it.
void ReadKalibr(const YamlValue& file, GivenCalibration& given);
bool IsCamchain(const YamlValue& file);

// The timeshift_cam_imu of a camera after the first, if it has one.
void ReadOwnTimeOffset(const YamlValue& camera, int number, GivenCalibration& given);

// The `imu_axes` that CamchainYaml writes, if the file has them.
void ReadImuAxes(const YamlValue& file, GivenCalibration& given);

// A configuration of VINS-Mono or VINS-Fusion, or a camera file alone.
void ReadVins(const YamlValue& file, GivenCalibration& given);

void ReadBasalt(const YamlValue& file, GivenCalibration& given);

// What a KITTI source knows that the files do not.
struct KittiImages {
  bool colour = false;  // Cameras 2 and 3, in place of 0 and 1.
  std::optional<std::pair<int, int>> size;
};

// The calib.txt of an odometry sequence. The cameras are mounted in camera 0's frame.
void ReadKittiOdometry(const std::filesystem::path& file, const KittiImages& images,
                       GivenCalibration& given);

// The calib_cam_to_cam.txt of a raw drive, with the two files beside it that lead to the IMU.
void ReadKittiRaw(const std::filesystem::path& file, const KittiImages& images,
                  GivenCalibration& given);

// The PNG or JPEG file with this stem. It need not exist.
std::filesystem::path KittiImage(const std::filesystem::path& folder, const std::string& stem);

}  // namespace otolith::ingest
