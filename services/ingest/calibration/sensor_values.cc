#include "services/ingest/calibration/sensor_values.h"

#include <Eigen/LU>
#include <fmt/core.h>

namespace otolith::ingest {
namespace {

[[noreturn]] void FailAt(const std::string& place, const std::string& cause) {
  throw InputError(place + ": " + cause);
}

}  // namespace

Pose MakeRigid(const Eigen::Matrix3d& rotation, const Eigen::Vector3d& position,
               const std::string& place) {
  constexpr double kRounding = 5e-3;  // Lets through a rotation that has three decimals.
  constexpr double kFarthest = 1000;
  if (!(rotation.transpose() * rotation).isIdentity(kRounding))
    FailAt(place,
           "the 3x3 block is not a rotation: its rows are not at right angles and of length 1");
  if (rotation.determinant() < 0)
    FailAt(place, "the 3x3 block is not a rotation: an axis is mirrored");
  if (position.cwiseAbs().maxCoeff() > kFarthest)
    FailAt(place, "the translation is over 1000; it must be in metres");
  return {position, Eigen::Quaterniond(rotation).normalized()};
}

bool IsImageSide(double pixels) {
  return pixels == std::floor(pixels) && pixels >= kMinImageSide && pixels <= kMaxImageSide;
}

Camera MakeOptics(const LensDescription& lens, double width, double height,
                  const std::string& place) {
  if (!IsImageSide(width) || !IsImageSide(height)) {
    FailAt(place,
           fmt::format("the resolution is {}x{}; its sides must be whole numbers from {} to {}",
                       width, height, kMinImageSide, kMaxImageSide));
  }
  const Eigen::Vector4d pinhole(&lens.intrinsics[lens.intrinsics.size() - 4]);
  if (pinhole.head<2>().minCoeff() < 10) {
    FailAt(place, "the focal lengths must be at least 10 pixels; a list ends in fx, fy, cx, cy");
  }
  const Eigen::Vector2d centre = pinhole.tail<2>();
  if (centre.minCoeff() <= 0 || centre.x() >= width || centre.y() >= height) {
    FailAt(place, fmt::format("the principal point ({}, {}) is outside the {}x{} image; is the "
                              "resolution that of the calibration?",
                              centre.x(), centre.y(), width, height));
  }
  Camera camera{static_cast<int>(width), static_cast<int>(height)};
  try {
    camera.lens = MakeLens(lens);
  } catch (const InputError& error) {
    FailAt(place, error.what());
  }
  if (!camera.lens->Unproject(centre / 2))
    FailAt(place, "this lens's distortion cannot be inverted even halfway to the image's corner");
  return camera;
}

void CheckArrangement(const std::vector<Camera>& cameras, bool has_imu, const std::string& place) {
  // Among more cameras, two in one place are plausible: a wide and a narrow one, say.
  const double least = cameras.size() == 2 ? kMinBaseline : 0;
  for (auto a = cameras.begin(); a != cameras.end(); ++a) {
    for (auto b = a + 1; b != cameras.end(); ++b) {
      const bool overlap = ViewsOverlap(*a, *b);
      if (!overlap && !has_imu) {
        FailAt(place,
               "the two cameras' views do not overlap, so they are no stereo pair, and need an "
               "IMU; if they do look the same way, their extrinsics are wrong");
      }
      const double baseline = (a->body_from_camera.position - b->body_from_camera.position).norm();
      if (!overlap || (baseline >= least && baseline <= kMaxBaseline)) continue;
      FailAt(place,
             fmt::format("the cameras are {:.3g} m apart; a stereo baseline is from {} to {} m",
                         baseline, kMinBaseline, kMaxBaseline));
    }
  }
}

}  // namespace otolith::ingest
