#include "common/camera/equidistant.h"

#include <cmath>

namespace otolith {
namespace {

constexpr double kOnAxis = 1e-8;  // Radians. Within this the lens is a pinhole.

}  // namespace

Equidistant::Equidistant(std::span<const double> parameters)
    : intrinsics_(parameters), k_{parameters[4], parameters[5], parameters[6], parameters[7]} {
  constexpr double kStep = 0.005;
  constexpr double kWidest = 2.6;  // A field of 300 degrees.
  while (max_angle_ < kWidest && Slope(max_angle_ + kStep) > 0) max_angle_ += kStep;
}

std::vector<double> Equidistant::parameters() const {
  const auto& [focal, centre] = intrinsics_;
  return {focal.x(), focal.y(), centre.x(), centre.y(), k_[0], k_[1], k_[2], k_[3]};
}

std::optional<Eigen::Vector2d> Equidistant::Project(const Eigen::Vector3d& point) const {
  const double across = point.head<2>().norm();
  const double angle = std::atan2(across, point.z());
  if (!(angle < max_angle_) || point.isZero(0)) return std::nullopt;
  const double scale = angle < kOnAxis ? 1 / point.z() : Radius(angle) / across;
  return intrinsics_.ToPixel(scale * point.head<2>());
}

Matrix23d Equidistant::ProjectJacobian(const Eigen::Vector3d& point) const {
  const double across = point.head<2>().norm();
  const double angle = std::atan2(across, point.z());
  if (angle < kOnAxis) return intrinsics_.focal.asDiagonal() * Matrix23d::Identity() / point.z();

  const Eigen::Vector2d outward = point.head<2>() / across;
  const Eigen::Vector2d around(-outward.y(), outward.x());
  const Eigen::RowVector3d angle_by_point =
      Eigen::RowVector3d(point.z() * outward.x(), point.z() * outward.y(), -across) /
      point.squaredNorm();
  Matrix23d jacobian = Slope(angle) * outward * angle_by_point;
  jacobian.leftCols<2>() += Radius(angle) / across * around * around.transpose();
  return intrinsics_.focal.asDiagonal() * jacobian;
}

std::optional<Eigen::Vector3d> Equidistant::Unproject(const Eigen::Vector2d& pixel) const {
  constexpr int kMaxSteps = 60;
  constexpr double kTolerance = 1e-13;
  const Eigen::Vector2d point = intrinsics_.FromPixel(pixel);
  const double radius = point.norm();
  if (!(radius < Radius(max_angle_))) return std::nullopt;
  if (radius < kOnAxis) return Eigen::Vector3d(point.x(), point.y(), 1);

  // Newton's method, with bisection where it would leave the bracket.
  double low = 0;
  double high = max_angle_;
  double angle = std::min(radius, high);
  for (int step = 0; step < kMaxSteps; ++step) {
    const double excess = Radius(angle) - radius;
    if (std::abs(excess) < kTolerance) break;
    (excess > 0 ? high : low) = angle;
    angle -= excess / Slope(angle);
    const bool bracketed = angle > low && angle < high;
    if (!bracketed) angle = (low + high) / 2;
  }
  const Eigen::Vector2d across = std::sin(angle) / radius * point;
  return Eigen::Vector3d(across.x(), across.y(), std::cos(angle));
}

double Equidistant::Radius(double angle) const {
  const double a2 = angle * angle;
  return angle * (1 + a2 * (k_[0] + a2 * (k_[1] + a2 * (k_[2] + a2 * k_[3]))));
}

double Equidistant::Slope(double angle) const {
  const double a2 = angle * angle;
  return 1 + a2 * (3 * k_[0] + a2 * (5 * k_[1] + a2 * (7 * k_[2] + a2 * 9 * k_[3])));
}

}  // namespace otolith
