#include <fmt/core.h>

#include <algorithm>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

LensDescription ReadBasaltLens(const YamlValue& camera) {
  const YamlValue values = camera["intrinsics"];
  const std::string type = camera["camera_type"].Text();
  const auto after = [&](std::vector<double> own) {
    std::ranges::copy(values.NumbersOf({"fx", "fy", "cx", "cy"}), std::back_inserter(own));
    return own;
  };
  if (type == "pinhole") return {"pinhole", after({}), "none"};
  if (type == "pinhole-radtan8") return ReadNamedRadtan(after({}), values);
  if (type == "kb4")
    return {"pinhole", after({}), "equidistant", values.NumbersOf({"k1", "k2", "k3", "k4"})};
  if (type == "ucm") return {"eucm", after({values["alpha"].Number(), 1}), "none"};
  if (type == "eucm") return {"eucm", after(values.NumbersOf({"alpha", "beta"})), "none"};
  if (type == "ds") return {"ds", after(values.NumbersOf({"xi", "alpha"})), "none"};
  camera["camera_type"].Fail(fmt::format(
      "'{:.40}' is not supported; use pinhole, pinhole-radtan8, kb4, ucm, eucm or ds", type));
}

Pose ReadBasaltPose(const YamlValue& pose) {
  const Eigen::Quaterniond rotation(pose.NumbersOf({"qx", "qy", "qz", "qw"}).data());
  if (std::abs(rotation.norm() - 1) > 0.02)
    pose.Fail(fmt::format("the quaternion has length {:.3g}, not 1", rotation.norm()));
  return MakeRigid(rotation.normalized().toRotationMatrix(),
                   Eigen::Vector3d(pose.NumbersOf({"px", "py", "pz"}).data()), pose.Place());
}

// One number, or one for each axis.
double ReadLargestNoise(const YamlValue& value) {
  if (!value.IsList()) return ReadNoise(value);
  value.Numbers(3, 3);
  double largest = 0;
  for (const YamlValue& axis : value.Items()) largest = std::max(largest, ReadNoise(axis));
  return largest;
}

ImuNoise ReadBasaltNoise(const YamlValue& top) {
  // Basalt's figure has its allowance for vibration in it, which our estimator adds itself.
  constexpr double kAccelAllowance = 8;
  return {ReadLargestNoise(top["gyro_noise_std"]),
          ReadLargestNoise(top["accel_noise_std"]) / kAccelAllowance,
          ReadLargestNoise(top["gyro_bias_std"]), ReadLargestNoise(top["accel_bias_std"])};
}

// After a sensor's three biases come its scale factors and misalignments.
bool HasScale(const YamlValue& top, const std::string& key) {
  if (!top.Has(key)) return false;
  const std::vector<double> numbers = top[key].Numbers(3, 12);
  return std::any_of(numbers.begin() + 3, numbers.end(),
                     [](double x) { return std::abs(x) > 1e-3; });
}

}  // namespace

void ReadBasalt(const YamlValue& file, GivenCalibration& given) {
  const YamlValue top = file["value0"];
  NoteMisspeltKeys(top,
                   "intrinsics T_imu_cam resolution cam_time_offset_ns accel_noise_std "
                   "gyro_noise_std accel_bias_std gyro_bias_std calib_accel_bias calib_gyro_bias",
                   given, "mocap_time_offset_ns");
  const std::vector<YamlValue> lenses = top["intrinsics"].Items();
  const std::vector<YamlValue> extrinsics = top["T_imu_cam"].Items();
  const std::vector<YamlValue> sizes = top["resolution"].Items();
  if (lenses.empty() || extrinsics.size() != lenses.size() || sizes.size() != lenses.size())
    top.Fail("'intrinsics', 'T_imu_cam' and 'resolution' must each have an entry for every camera");
  given.BeginCameras(top.Place(), "'T_imu_cam'");
  given.on_imu = true;
  for (size_t i = 0; i < std::min<size_t>(lenses.size(), kMaxCameras); ++i) {
    const std::vector<double> size = sizes[i].Numbers(2, 2);
    Camera& camera =
        given.AddCamera(MakeOptics(ReadBasaltLens(lenses[i]), size[0], size[1], lenses[i].Place()));
    camera.body_from_camera = ReadBasaltPose(extrinsics[i]);
  }
  given.time_offset_s = ReadTimeOffset(top, "cam_time_offset_ns", ToSeconds(1));
  if (top.Has("accel_noise_std")) given.SetImuNoise(ReadBasaltNoise(top), top.Place());

  if (lenses.size() > kMaxCameras)
    given.remarks.push_back(lenses[kMaxCameras].Place() +
                            ": only the first eight cameras are used");
  if (HasScale(top, "calib_accel_bias") || HasScale(top, "calib_gyro_bias"))
    given.remarks.push_back(top.Place() +
                            ": the IMU's scale factors and misalignment are not applied");
}

}  // namespace otolith::ingest
