#include <fmt/core.h>

#include <utility>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

std::optional<Pose> ReadImuFromCamera(const YamlValue& camera) {
  if (camera.Has("T_cam_imu")) return Inverse(ReadTransform(camera["T_cam_imu"]));
  if (camera.Has("T_imu_cam")) return ReadTransform(camera["T_imu_cam"]);
  return std::nullopt;
}

std::string CameraKey(int number) { return fmt::format("cam{}", number); }

// Of a camera after the first.
Pose ReadChainedExtrinsics(const YamlValue& camera, int number, GivenCalibration& given) {
  constexpr double kRounding = 0.01;  // m and rad
  const std::optional<Pose> own = given.on_imu ? ReadImuFromCamera(camera) : std::nullopt;
  const auto previous = given.cameras.find(number - 1);
  if (own && (previous == given.cameras.end() || !camera.Has("T_cn_cnm1"))) return *own;
  const YamlValue link = camera["T_cn_cnm1"];
  if (previous == given.cameras.end())
    link.Fail(fmt::format("it begins at {}, which is missing", CameraKey(number - 1)));
  const Pose& body_from_previous = previous->second.body_from_camera;
  if (!own) return body_from_previous * Inverse(ReadTransform(link));
  if (Minus(ReadTransform(link), Inverse(*own) * body_from_previous).norm() > kRounding) {
    given.remarks.push_back(
        link.Place() +
        ": T_cn_cnm1 contradicts the cameras' transforms to the IMU, and is not used");
  }
  return *own;
}

void ReadCamchain(const YamlValue& file, GivenCalibration& given) {
  bool first = true;
  for (int number = 0; number < kMaxCameras; ++number) {
    if (!file.Has(CameraKey(number))) continue;
    const YamlValue entry = file[CameraKey(number)];
    Pose body_from_camera;
    if (std::exchange(first, false)) {
      given.BeginCameras(entry.Place(), "'T_cam_imu'");
      const std::optional<Pose> imu_from_camera = ReadImuFromCamera(entry);
      given.on_imu = imu_from_camera.has_value();
      given.time_offset_s = ReadTimeOffset(entry);
      body_from_camera = imu_from_camera.value_or(Pose{});
    } else {
      body_from_camera = ReadChainedExtrinsics(entry, number, given);
      ReadOwnTimeOffset(entry, number, given);
    }
    (given.cameras[number] = ReadOptics(entry)).body_from_camera = body_from_camera;
    given.topics.cameras.at(number) = ReadTopic(entry, "rostopic");
  }
  if (file.Has(CameraKey(kMaxCameras)))
    given.remarks.push_back(file[CameraKey(kMaxCameras)].Place() + ": only cam0 to cam7 are used");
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

ImuAxes::Matrix ReadAxesMatrix(const YamlValue& value) {
  constexpr double kMostError = 0.5;
  ImuAxes::Matrix axes = ReadMatrix(value, 3, 3);
  if (!((axes - ImuAxes::Matrix::Identity()).cwiseAbs().maxCoeff() <= kMostError))
    value.Fail("this corrects an IMU's scales and axes, and must be within 0.5 of the identity");
  return axes;
}

}  // namespace

bool IsCamchain(const YamlValue& file) {
  for (int number = 0; number < kMaxCameras; ++number) {
    if (file.Has(CameraKey(number))) return true;
  }
  return false;
}

void ReadOwnTimeOffset(const YamlValue& camera, int number, GivenCalibration& given) {
  constexpr double kHarmlessSeconds = 0.002;
  if (!camera.Has("timeshift_cam_imu")) return;
  const double own = given.own_time_offsets_s[number] = ReadTimeOffset(camera);
  if (std::abs(own - given.time_offset_s) <= kHarmlessSeconds) return;
  given.remarks.push_back(
      camera["timeshift_cam_imu"].Place() +
      ": the cameras' timeshifts differ; that of the first camera in use holds for all");
}

void ReadImuAxes(const YamlValue& file, GivenCalibration& given) {
  if (!file.Has("imu_axes")) return;
  given.imu_axes = {ReadAxesMatrix(file["imu_axes"]["gyro"]),
                    ReadAxesMatrix(file["imu_axes"]["accel"])};
}

void ReadKalibr(const YamlValue& file, GivenCalibration& given) {
  ReadCamchain(file, given);
  if (file.Has("wheel0"))
    given.imu_from_wheel = Inverse(ReadTransform(file["wheel0"]["T_wheel_imu"]));
  ReadImuAxes(file, given);
  if (file.Has("imu0")) {
    ReadKalibrImu(file["imu0"], given);
  } else if (file.Has("accelerometer_noise_density") || !(IsCamchain(file) || file.Has("wheel0"))) {
    ReadKalibrImu(file, given);
  }
}

}  // namespace otolith::ingest
