#include "services/ingest/calibration/euroc_calibration.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common/camera/pinhole_radtan.h"
#include "common/files/yaml_file.h"
#include "common/runtime/errors.h"

namespace otolith::ingest {
namespace {

using RowMajor4d = Eigen::Matrix<double, 4, 4, Eigen::RowMajor>;

YamlValue SensorFile(const std::filesystem::path& mav0, const std::string& sensor) {
  return YamlValue::Load(mav0 / sensor / "sensor.yaml");
}

Pose ReadTransform(const YamlValue& transform) {
  const YamlValue data = transform["data"];
  const RowMajor4d matrix(data.Numbers(16, 16).data());
  const Eigen::Matrix3d rotation = matrix.topLeftCorner<3, 3>();
  if (!matrix.row(3).isApprox(Eigen::RowVector4d::UnitW())) {
    data.Fail("the last row is not 0, 0, 0, 1; is the matrix transposed?");
  }
  // The tolerance lets through a rotation that was rounded to three decimals.
  if (!(rotation.transpose() * rotation).isIdentity(5e-3) || rotation.determinant() < 0) {
    data.Fail("the upper left 3x3 block is not a rotation");
  }
  return {matrix.topRightCorner<3, 1>(), Eigen::Quaterniond(rotation).normalized()};
}

Pose MountingIn(const YamlValue& sensor) {
  return sensor.Has("T_BS") ? ReadTransform(sensor["T_BS"]) : Pose{};
}

void RequireOneOf(const YamlValue& value, const std::vector<std::string>& supported) {
  if (std::ranges::find(supported, value.Text()) != supported.end()) return;
  value.Fail(fmt::format("'{}' is not supported; use '{}'", value.Text(), supported.front()));
}

int ReadSide(const YamlValue& resolution, int axis) {
  const double side = resolution.Numbers(2, 2)[axis];
  if (side != std::floor(side) || side < kMinImageSide || side > kMaxImageSide) {
    resolution.Fail(
        fmt::format("expected whole numbers from {} to {}", kMinImageSide, kMaxImageSide));
  }
  return static_cast<int>(side);
}

Camera ReadCamera(const YamlValue& file, const Pose& imu_from_body) {
  RequireOneOf(file["camera_model"], {"pinhole"});
  RequireOneOf(file["distortion_model"], {"radial-tangential", "radtan", "plumb_bob"});
  Camera camera{.width = ReadSide(file["resolution"], 0),
                .height = ReadSide(file["resolution"], 1),
                .body_from_camera = imu_from_body * ReadTransform(file["T_BS"])};

  const YamlValue intrinsics = file["intrinsics"];
  std::vector<double> parameters = intrinsics.Numbers(4, 4);
  if (std::min(parameters[0], parameters[1]) < 10) {
    intrinsics.Fail("the focal lengths, which come first, must be at least 10 pixels");
  }
  const Eigen::Vector2d centre(parameters[2], parameters[3]);
  if (centre.minCoeff() <= 0 || centre.x() >= camera.width || centre.y() >= camera.height) {
    intrinsics.Fail(fmt::format("the principal point ({}, {}) is outside the {}x{} image",
                                centre.x(), centre.y(), camera.width, camera.height));
  }
  const YamlValue distortion = file["distortion_coefficients"];
  std::ranges::copy(distortion.Numbers(4, 5), std::back_inserter(parameters));
  camera.lens = MakeLens(PinholeRadtan::kModel, parameters);
  if (!camera.lens->Unproject(centre / 2)) {
    distortion.Fail("this distortion cannot be inverted even halfway to the image's corner");
  }
  return camera;
}

double ReadDensity(const YamlValue& value) {
  const double density = value.Number();
  if (density < 1e-12 || density > 10) value.Fail("must be positive, from 1e-12 to 10");
  return density;
}

std::string TransformYaml(const Pose& pose) {
  RowMajor4d matrix = RowMajor4d::Identity();
  matrix.topLeftCorner<3, 3>() = pose.rotation.toRotationMatrix();
  matrix.topRightCorner<3, 1>() = pose.position;
  return fmt::format("T_BS:\n  cols: 4\n  rows: 4\n  data: [{}]\n",
                     fmt::join(matrix.data(), matrix.data() + matrix.size(), ", "));
}

}  // namespace

Rig ReadEurocRig(const std::filesystem::path& mav0) {
  const YamlValue imu = SensorFile(mav0, "imu0");
  const Pose imu_from_body = Inverse(MountingIn(imu));
  const YamlValue right = SensorFile(mav0, "cam1");
  Rig rig{{ReadCamera(SensorFile(mav0, "cam0"), imu_from_body), ReadCamera(right, imu_from_body)},
          {.gyro_density = ReadDensity(imu["gyroscope_noise_density"]),
           .accel_density = ReadDensity(imu["accelerometer_noise_density"]),
           .gyro_random_walk = ReadDensity(imu["gyroscope_random_walk"]),
           .accel_random_walk = ReadDensity(imu["accelerometer_random_walk"])}};

  const double baseline =
      (rig.cameras[kLeft].body_from_camera.position - rig.cameras[kRight].body_from_camera.position)
          .norm();
  if (baseline < 0.005 || baseline > 10) {
    right["T_BS"].Fail(fmt::format(
        "this camera is {:.3g} m from cam0; a stereo baseline is from 0.005 to 10 m", baseline));
  }
  return rig;
}

Pose ReadEurocMounting(const std::filesystem::path& mav0, const std::string& sensor) {
  const Pose imu_from_body = Inverse(MountingIn(SensorFile(mav0, "imu0")));
  const bool described = exists(mav0 / sensor / "sensor.yaml");
  return imu_from_body * (described ? MountingIn(SensorFile(mav0, sensor)) : Pose{});
}

std::string EurocCameraYaml(const Camera& camera) {
  const std::vector<double> parameters = camera.lens->parameters();
  const std::span<const double> all(parameters);
  return fmt::format(
      "sensor_type: camera\n{}resolution: [{}, {}]\ncamera_model: pinhole\nintrinsics: [{}]\n"
      "distortion_model: radial-tangential\ndistortion_coefficients: [{}]\n",
      TransformYaml(camera.body_from_camera), camera.width, camera.height,
      fmt::join(all.first(4), ", "), fmt::join(all.subspan(4, all.back() == 0 ? 4 : 5), ", "));
}

std::string EurocImuYaml(const ImuNoise& noise) {
  return fmt::format(
      "sensor_type: imu\n{}gyroscope_noise_density: {:e}\ngyroscope_random_walk: {:e}\n"
      "accelerometer_noise_density: {:e}\naccelerometer_random_walk: {:e}\n",
      TransformYaml({}), noise.gyro_density, noise.gyro_random_walk, noise.accel_density,
      noise.accel_random_walk);
}

}  // namespace otolith::ingest
