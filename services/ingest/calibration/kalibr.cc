#include <fmt/core.h>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

std::optional<Pose> ReadImuFromCamera(const YamlValue& camera) {
  if (camera.Has("T_cam_imu")) return Inverse(ReadTransform(camera["T_cam_imu"]));
  if (camera.Has("T_imu_cam")) return ReadTransform(camera["T_imu_cam"]);
  return std::nullopt;
}

void RemarkOnContradictions(const YamlValue& right, GivenCalibration& given) {
  const Pose right_from_left =
      Inverse(given.cameras[kRight].body_from_camera) * given.cameras[kLeft].body_from_camera;
  if (right.Has("T_cn_cnm1") &&
      Minus(ReadTransform(right["T_cn_cnm1"]), right_from_left).norm() > 0.01) {
    given.remarks.push_back(
        right["T_cn_cnm1"].Place() +
        ": T_cn_cnm1 contradicts the cameras' mountings on the IMU, and is not used");
  }
  if (right.Has("timeshift_cam_imu") &&
      std::abs(ReadTimeOffset(right) - given.time_offset_s) > 0.002)
    given.remarks.push_back(right["timeshift_cam_imu"].Place() +
                            ": this differs from cam0's timeshift, which is used for both");
}

void ReadCamchain(const YamlValue& file, GivenCalibration& given) {
  const YamlValue left = file["cam0"];
  given.BeginCameras(left.Place(), "'T_cam_imu'");
  const std::optional<Pose> imu_from_left = ReadImuFromCamera(left);
  given.on_imu = imu_from_left.has_value();
  given.time_offset_s = ReadTimeOffset(left);
  given.cameras.emplace_back(ReadOptics(left)).body_from_camera = imu_from_left.value_or(Pose{});
  given.topics.cameras[kLeft] = ReadTopic(left, "rostopic");
  if (!file.Has("cam1")) return;

  const YamlValue right = file["cam1"];
  const std::optional<Pose> imu_from_right = given.on_imu ? ReadImuFromCamera(right) : std::nullopt;
  given.cameras.emplace_back(ReadOptics(right)).body_from_camera =
      imu_from_right ? *imu_from_right
                     : imu_from_left.value_or(Pose{}) * Inverse(ReadTransform(right["T_cn_cnm1"]));
  given.topics.cameras[kRight] = ReadTopic(right, "rostopic");
  RemarkOnContradictions(right, given);
  if (file.Has("cam2"))
    given.remarks.push_back(file["cam2"].Place() + ": only cam0 and cam1 are used");
}

void ReadKalibrImu(const YamlValue& imu, GivenCalibration& given) {
  given.SetImuNoise(ReadImuNoise(imu), imu.Place());
  given.topics.imu = ReadTopic(imu, "rostopic");
  const auto is_scaled = [&](const char* key) {
    return imu.Has(key) && !ReadMatrix(imu[key], 3, 3).isIdentity(1e-3);
  };
  if (is_scaled("Tw") || is_scaled("Ta") || imu.Has("gyroscopes")) {
    given.remarks.push_back(imu.Place() +
                            ": the IMU's scale factors and misalignment are not applied");
  }
}

}  // namespace

void ReadKalibr(const YamlValue& file, GivenCalibration& given) {
  if (file.Has("cam0")) ReadCamchain(file, given);
  if (file.Has("imu0")) {
    ReadKalibrImu(file["imu0"], given);
  } else if (file.Has("accelerometer_noise_density") || !file.Has("cam0")) {
    ReadKalibrImu(file, given);
  }
}

}  // namespace otolith::ingest
