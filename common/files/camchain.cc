#include "common/files/camchain.h"

#include <fmt/format.h>

#include "common/camera/lens_description.h"
#include "common/sensors/mask.h"

namespace otolith {
namespace {

// Exact, and with the decimal point by which YAML 1.1 readers know a real number.
template <typename Numbers>
std::string RealList(const Numbers& numbers) {
  return fmt::format("[{:#}]", fmt::join(numbers.begin(), numbers.end(), ", "));
}

std::string MatrixRows(const char* key, const Pose& pose) {
  const Eigen::Matrix4d matrix = MatrixOf(pose);
  std::string text = fmt::format("  {}:\n", key);
  for (int row = 0; row < 4; ++row)
    text += "  - " + RealList(Eigen::Vector4d(matrix.row(row))) + '\n';
  return text;
}

std::string LensLines(const Camera& camera) {
  const LensDescription lens = DescribeLens(*camera.lens);
  return fmt::format(
      "  camera_model: {}\n  intrinsics: {}\n  distortion_model: {}\n  distortion_coeffs: {}\n"
      "  resolution: [{}, {}]\n",
      lens.camera_model, RealList(lens.intrinsics), lens.distortion_model,
      RealList(lens.distortion), camera.width, camera.height);
}

std::string OwnLines(const Camera& camera, size_t index, const CalibrationSigmas& sigmas) {
  std::string text;
  if (index < sigmas.lenses.size()) {
    text += fmt::format("  # sigma: {:.2g} px of fx, fy, cx, cy, {:.2g} of two radial parameters\n",
                        fmt::join(sigmas.lenses[index].head<4>(), " "),
                        fmt::join(sigmas.lenses[index].tail<2>(), " "));
  }
  text += LensLines(camera);
  if (index < sigmas.readouts_s.size())
    text += fmt::format("  # sigma: {:.2g} s a row\n", sigmas.readouts_s[index] / camera.height);
  if (index < sigmas.readouts_s.size() || camera.readout_s != 0)
    text += fmt::format("  line_delay: {:#}\n", camera.readout_s / camera.height);
  return text;
}

std::string AxesLines(const ImuAxes& axes, const std::optional<ImuAxes>& sigma) {
  std::string text = "imu_axes:\n";
  for (const auto& [key, part] : {std::pair("gyro", &ImuAxes::gyro), {"accel", &ImuAxes::accel}}) {
    if (sigma) text += fmt::format("  # sigma: up to {:.2g}\n", ((*sigma).*part).maxCoeff());
    text += fmt::format("  {}:\n", key);
    for (int row = 0; row < 3; ++row)
      text += "  - " + RealList(Eigen::Vector3d((axes.*part).row(row))) + '\n';
  }
  return text;
}

std::string MaskLines(const Camera& camera) {
  constexpr size_t kRunsInLine = 20;
  const std::vector<std::uint32_t> runs = RunsOf(camera.mask);
  if (runs.empty()) return "";
  std::string text = "  # The lengths of hidden and visible runs of pixels, in turn\n  mask: [";
  for (size_t i = 0; i < runs.size(); ++i)
    text += fmt::format("{}{}", i == 0 ? "" : i % kRunsInLine == 0 ? ",\n    " : ",", runs[i]);
  return text + "]\n";
}

// The entry of the wheels, the antenna or the INS, if there is anything to say.
std::string AidLines(const std::string& sensor, const std::optional<Pose>& body_from_sensor,
                     const std::string& topic) {
  const bool placed = body_from_sensor && !MatrixOf(*body_from_sensor).isIdentity();
  if (!placed && topic.empty()) return "";
  return sensor + "0:\n" + TopicLine(topic) +
         (placed ? MatrixRows(("T_" + sensor + "_imu").c_str(), Inverse(*body_from_sensor)) : "");
}

}  // namespace

std::string TopicLine(const std::string& topic) {
  return topic.empty() ? "" : fmt::format("  rostopic: {:?}\n", topic);
}

std::string NoiseLines(const ImuNoise& noise) {
  return fmt::format(
      "  gyroscope_noise_density: {:#}\n  gyroscope_random_walk: {:#}\n"
      "  accelerometer_noise_density: {:#}\n  accelerometer_random_walk: {:#}\n",
      noise.gyro_density, noise.gyro_random_walk, noise.accel_density, noise.accel_random_walk);
}

std::string CamchainYaml(const Rig& rig, const CalibrationSigmas& sigmas) {
  const SensorNames& names = rig.names;
  const auto number = [&](size_t i) {
    return i < names.camera_numbers.size() ? names.camera_numbers[i] : static_cast<int>(i);
  };
  std::string text;
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    const Pose camera_from_body = Inverse(rig.cameras[i].body_from_camera);
    text += fmt::format("cam{}:\n{}", number(i), OwnLines(rig.cameras[i], i, sigmas));
    if (i < names.camera_topics.size()) text += TopicLine(names.camera_topics[i]);
    text += MaskLines(rig.cameras[i]);
    if (i > 0 && number(i) == number(i - 1) + 1)
      text += MatrixRows("T_cn_cnm1", camera_from_body * rig.cameras[i - 1].body_from_camera);
    if (!rig.has_imu()) continue;

    if (i < sigmas.extrinsics.size()) {
      const Eigen::Vector3d position = sigmas.extrinsics[i].head<3>();
      const Eigen::Vector3d rotation = sigmas.extrinsics[i].tail<3>() / kDegree;
      text += fmt::format("  # sigma: {:.2g} m on the IMU's axes, {:.2g} deg on the camera's\n",
                          fmt::join(position, " "), fmt::join(rotation, " "));
    }
    text += MatrixRows("T_cam_imu", camera_from_body);
    if (sigmas.time_offset_s) text += fmt::format("  # sigma: {:.2g} s\n", *sigmas.time_offset_s);
    text += fmt::format("  timeshift_cam_imu: {:#}\n", rig.time_offset_s);
  }
  if (rig.imu_noise) {
    text += "imu0:\n" + TopicLine(names.imu_topic) + NoiseLines(*rig.imu_noise) +
            AidLines("wheel", rig.body_from_wheel, names.wheel_topic) +
            AidLines("gnss", rig.body_from_antenna, names.gnss_topic) +
            AidLines("ins", rig.body_from_ins, "");
  } else {
    text += AidLines("gnss", std::nullopt, names.gnss_topic);
  }
  if (rig.imu_axes != ImuAxes{}) text += AxesLines(rig.imu_axes, sigmas.imu_axes);
  return text;
}

}  // namespace otolith
