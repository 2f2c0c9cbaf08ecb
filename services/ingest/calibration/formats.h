#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "common/files/yaml_file.h"
#include "services/ingest/calibration/given_calibration.h"

// Each of these adds a file of its format to `given`. They throw InputError.
namespace otolith::ingest {

// A camchain, an IMU file or both in one, also as OpenVINS and MSCKF-VIO write them.
// It may have all else that CamchainYaml writes.
void ReadKalibr(const YamlValue& file, GivenCalibration& given);
bool IsCamchain(const YamlValue& file);

// From T_cam_imu or T_imu_cam, if the camera has one.
std::optional<Pose> ReadImuFromCamera(const YamlValue& camera);

// Remarks on a transform from the IMU to a body frame, unless it is absent or the identity.
void NoteBodyFrame(const YamlValue& map, const std::string& key, GivenCalibration& given);

// An estimator_config.yaml, with the files and the masks that it names.
void ReadOpenVins(const YamlValue& file, GivenCalibration& given);

// The files of ROS's camera_calibration, or CameraInfo messages as text: one, or all of a rig.
void ReadCameraInfos(const std::vector<YamlValue>& files, GivenCalibration& given);
bool IsRectifiedCameraInfo(const YamlValue& file);  // Whether its user says that the images are.

// The settings of ORB-SLAM2 or ORB-SLAM3, with or without a File.version.
void ReadOrbSlam(const YamlValue& file, GivenCalibration& given);

// A configuration of OKVIS or OKVIS2.
void ReadOkvis(const YamlValue& file, GivenCalibration& given);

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
