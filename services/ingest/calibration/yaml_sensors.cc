#include "services/ingest/calibration/yaml_sensors.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "common/camera/lens_description.h"
#include "common/files/text.h"

namespace otolith::ingest {
namespace {

using Spellings = std::map<std::string, std::string>;  // To Kalibr's.

std::string ReadName(const YamlValue& value, const Spellings& spellings, const char* choices) {
  const auto name = spellings.find(Lowercase(value.Text()));
  if (name == spellings.end())
    value.Fail(fmt::format("'{}' is not supported; use {}", value.Text(), choices));
  return name->second;
}

LensDescription ReadLensDescription(const YamlValue& camera, const std::string& coefficients_key) {
  const Spellings models{{"pinhole", "pinhole"}, {"omni", "omni"},
                         {"mei", "omni"},        {"unified", "omni"},
                         {"eucm", "eucm"},       {"extended-unified", "eucm"},
                         {"ds", "ds"},           {"double-sphere", "ds"}};
  const Spellings distortions{{"radtan", "radtan"},
                              {"radial-tangential", "radtan"},
                              {"plumb_bob", "radtan"},
                              {"equidistant", "equidistant"},
                              {"equi", "equidistant"},
                              {"kannala-brandt", "equidistant"},
                              {"kannala_brandt", "equidistant"},
                              {"none", "none"}};
  LensDescription lens{
      .camera_model = ReadName(camera["camera_model"], models, "pinhole, omni, eucm or ds"),
      .distortion_model = "none"};
  const bool distorts = lens.camera_model == "pinhole" || lens.camera_model == "omni";
  const size_t intrinsics = lens.camera_model == "pinhole" ? 4 : distorts ? 5 : 6;
  lens.intrinsics = camera["intrinsics"].Numbers(intrinsics, intrinsics);
  if (distorts || camera.Has("distortion_model")) {
    lens.distortion_model =
        ReadName(camera["distortion_model"], distortions, "radtan, equidistant or none");
  }
  if (lens.distortion_model != "none") {
    lens.distortion = camera[coefficients_key].Numbers(
        4, intrinsics == 4 && lens.distortion_model == "radtan" ? 5 : 4);
  }
  return lens;
}

int ReadSide(const YamlValue& resolution, int axis) {
  const double side = resolution.Numbers(2, 2)[axis];
  if (side != std::floor(side) || side < kMinImageSide || side > kMaxImageSide) {
    resolution.Fail(
        fmt::format("expected whole numbers from {} to {}", kMinImageSide, kMaxImageSide));
  }
  return static_cast<int>(side);
}

double ReadDensity(const YamlValue& value) {
  const double density = value.Number();
  if (density < 1e-12 || density > 10) value.Fail("must be positive, from 1e-12 to 10");
  return density;
}

}  // namespace

Pose ReadRigid(const YamlValue& where, std::span<const double> numbers) {
  const Eigen::Matrix<double, 4, 4, Eigen::RowMajor> matrix(numbers.data());
  const Eigen::Matrix3d rotation = matrix.topLeftCorner<3, 3>();
  if (!matrix.row(3).isApprox(Eigen::RowVector4d::UnitW())) {
    where.Fail("the last row is not 0, 0, 0, 1; is the matrix transposed?");
  }
  // The tolerance lets through a rotation that was rounded to three decimals.
  if (!(rotation.transpose() * rotation).isIdentity(5e-3) || rotation.determinant() < 0) {
    where.Fail("the upper left 3x3 block is not a rotation");
  }
  return {matrix.topRightCorner<3, 1>(), Eigen::Quaterniond(rotation).normalized()};
}

Camera ReadOptics(const YamlValue& camera, const std::string& coefficients_key) {
  const LensDescription lens = ReadLensDescription(camera, coefficients_key);
  Camera optics{.width = ReadSide(camera["resolution"], 0),
                .height = ReadSide(camera["resolution"], 1)};

  const YamlValue intrinsics = camera["intrinsics"];
  const Eigen::Vector4d pinhole(&lens.intrinsics[lens.intrinsics.size() - 4]);
  if (pinhole.head<2>().minCoeff() < 10) {
    intrinsics.Fail(
        "the focal lengths must be at least 10 pixels; the list ends in fx, fy, cx, cy");
  }
  const Eigen::Vector2d centre = pinhole.tail<2>();
  if (centre.minCoeff() <= 0 || centre.x() >= optics.width || centre.y() >= optics.height) {
    intrinsics.Fail(fmt::format("the principal point ({}, {}) is outside the {}x{} image",
                                centre.x(), centre.y(), optics.width, optics.height));
  }
  try {
    optics.lens = MakeLens(lens);
  } catch (const InputError& error) {
    intrinsics.Fail(error.what());
  }
  if (!optics.lens->Unproject(centre / 2)) {
    (lens.distortion.empty() ? intrinsics : camera[coefficients_key])
        .Fail("this distortion cannot be inverted even halfway to the image's corner");
  }
  return optics;
}

double ReadTimeOffset(const YamlValue& camera) {
  if (!camera.Has("timeshift_cam_imu")) return 0;
  const YamlValue offset = camera["timeshift_cam_imu"];
  if (std::abs(offset.Number()) > kMaxTimeOffsetSeconds)
    offset.Fail(fmt::format("must be in seconds, and within {}", kMaxTimeOffsetSeconds));
  return offset.Number();
}

ImuNoise ReadImuNoise(const YamlValue& imu) {
  return {.gyro_density = ReadDensity(imu["gyroscope_noise_density"]),
          .accel_density = ReadDensity(imu["accelerometer_noise_density"]),
          .gyro_random_walk = ReadDensity(imu["gyroscope_random_walk"]),
          .accel_random_walk = ReadDensity(imu["accelerometer_random_walk"])};
}

void CheckBaseline(const std::vector<Camera>& cameras, const YamlValue& where) {
  const double baseline =
      (cameras[kLeft].body_from_camera.position - cameras[kRight].body_from_camera.position).norm();
  if (baseline >= kMinBaseline && baseline <= kMaxBaseline) return;
  where.Fail(fmt::format("this camera is {:.3g} m from cam0; a stereo baseline is from {} to {} m",
                         baseline, kMinBaseline, kMaxBaseline));
}

}  // namespace otolith::ingest
