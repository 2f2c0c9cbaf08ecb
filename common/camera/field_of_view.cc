#include "common/camera/field_of_view.h"

#include <algorithm>
#include <cmath>

namespace otolith {
namespace {

constexpr double kLeastW = 1e-7;
constexpr double kNearAxis = 1e-8;        // Of a point's distance from the axis, over its depth.
constexpr double kWidestStretched = 2.6;  // Radians from the axis, after x and y are stretched.

}  // namespace

FieldOfView::FieldOfView(std::span<const double> parameters)
    : intrinsics_(parameters),
      given_w_(parameters[4]),
      w_(std::max(std::abs(given_w_), kLeastW)),
      stretch_(2 * std::tan(w_ / 2)) {
  if (w_ > 3) throw InputError("the fov model's w must be under 3; it is in radians");
}

std::vector<double> FieldOfView::parameters() const {
  const auto& [focal, centre] = intrinsics_;
  return {focal.x(), focal.y(), centre.x(), centre.y(), given_w_};
}

std::optional<Eigen::Vector2d> FieldOfView::Project(const Eigen::Vector3d& point) const {
  const double across = point.head<2>().norm();
  const double angle = std::atan2(stretch_ * across, point.z());
  if (!(angle < kWidestStretched) || point.isZero(0)) return std::nullopt;
  const double scale = across < kNearAxis * point.z() ? stretch_ / point.z() : angle / across;
  return intrinsics_.ToPixel(scale / w_ * point.head<2>());
}

Matrix23d FieldOfView::ProjectJacobian(const Eigen::Vector3d& point) const {
  const double across = point.head<2>().norm();
  const Eigen::Vector2d focal = intrinsics_.focal / w_;
  if (across < kNearAxis * point.z())
    return focal.asDiagonal() * Matrix23d::Identity() * (stretch_ / point.z());

  const double stretched = stretch_ * across;
  const Eigen::Vector2d outward = point.head<2>() / across;
  const Eigen::Vector2d around(-outward.y(), outward.x());
  const Eigen::RowVector3d angle_by_point =
      stretch_ / (stretched * stretched + point.z() * point.z()) *
      Eigen::RowVector3d(point.z() * outward.x(), point.z() * outward.y(), -across);
  Matrix23d jacobian = outward * angle_by_point;
  jacobian.leftCols<2>() += std::atan2(stretched, point.z()) / across * around * around.transpose();
  return focal.asDiagonal() * jacobian;
}

std::optional<Eigen::Vector3d> FieldOfView::Unproject(const Eigen::Vector2d& pixel) const {
  const Eigen::Vector2d point = intrinsics_.FromPixel(pixel);
  const double angle = w_ * point.norm();
  if (!(angle < kWidestStretched)) return std::nullopt;
  const Eigen::Vector2d across = std::sin(angle) / stretch_ * point.normalized();
  return Eigen::Vector3d(across.x(), across.y(), std::cos(angle)).normalized();
}

}  // namespace otolith
