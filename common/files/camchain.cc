#include "common/files/camchain.h"

#include <fmt/format.h>

#include "common/camera/lens_description.h"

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

}  // namespace

std::string CamchainYaml(const Rig& rig, const CalibrationSigmas& sigmas,
                         std::span<const int> numbers) {
  const auto number = [&](size_t i) {
    return i < numbers.size() ? numbers[i] : static_cast<int>(i);
  };
  std::string text;
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    const Pose camera_from_body = Inverse(rig.cameras[i].body_from_camera);
    text += fmt::format("cam{}:\n{}", number(i), OwnLines(rig.cameras[i], i, sigmas));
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
  if (rig.body_from_wheel && !MatrixOf(*rig.body_from_wheel).isIdentity())
    text += "wheel0:\n" + MatrixRows("T_wheel_imu", Inverse(*rig.body_from_wheel));
  if (rig.imu_axes != ImuAxes{}) text += AxesLines(rig.imu_axes, sigmas.imu_axes);
  return text;
}

}  // namespace otolith
