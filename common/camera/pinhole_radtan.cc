#include "common/camera/pinhole_radtan.h"

#include <Eigen/Geometry>

namespace otolith {

PinholeRadtan::PinholeRadtan(std::span<const double> parameters)
    : intrinsics_(parameters), rational_(parameters.size() == 12) {
  k1_ = parameters[4];
  k2_ = parameters[5];
  p1_ = parameters[6];
  p2_ = parameters[7];
  k3_ = parameters.size() > 8 ? parameters[8] : 0;
  if (rational_) {
    k4_ = parameters[9];
    k5_ = parameters[10];
    k6_ = parameters[11];
  }
  max_radius_ = FoldRadius();
}

std::vector<double> PinholeRadtan::parameters() const {
  const auto& [focal, centre] = intrinsics_;
  std::vector numbers{focal.x(), focal.y(), centre.x(), centre.y(), k1_, k2_, p1_, p2_, k3_};
  if (rational_) numbers.insert(numbers.end(), {k4_, k5_, k6_});
  return numbers;
}

std::optional<Eigen::Vector2d> PinholeRadtan::Project(const Eigen::Vector3d& point) const {
  if (!(point.head<2>().norm() < max_radius_ * point.z())) return std::nullopt;
  return intrinsics_.ToPixel(Distort(point.hnormalized()));
}

Matrix23d PinholeRadtan::ProjectJacobian(const Eigen::Vector3d& point) const {
  const Eigen::Vector2d on_plane = point.hnormalized();
  Matrix23d plane_by_point;
  plane_by_point << 1, 0, -on_plane.x(), 0, 1, -on_plane.y();
  return intrinsics_.focal.asDiagonal() * DistortJacobian(on_plane) * plane_by_point / point.z();
}

std::optional<Eigen::Vector3d> PinholeRadtan::Unproject(const Eigen::Vector2d& pixel) const {
  constexpr int kMaxNewtonSteps = 20;
  constexpr double kTolerance = 1e-11;
  const Eigen::Vector2d distorted = intrinsics_.FromPixel(pixel);
  Eigen::Vector2d point = distorted;
  for (int step = 0; step < kMaxNewtonSteps && point.norm() < max_radius_; ++step) {
    const Eigen::Vector2d error = Distort(point) - distorted;
    if (error.norm() < kTolerance) return Eigen::Vector3d(point.x(), point.y(), 1).normalized();
    point -= DistortJacobian(point).inverse() * error;
  }
  return std::nullopt;
}

PinholeRadtan::Radial PinholeRadtan::RadialAt(double r2) const {
  const Radial above{1 + r2 * (k1_ + r2 * (k2_ + r2 * k3_)), k1_ + r2 * (2 * k2_ + r2 * 3 * k3_)};
  if (!rational_) return above;
  const double divisor = Divisor(r2);
  const double factor = above.factor / divisor;
  return {factor, (above.slope - factor * (k4_ + r2 * (2 * k5_ + r2 * 3 * k6_))) / divisor};
}

Eigen::Vector2d PinholeRadtan::Distort(const Eigen::Vector2d& point) const {
  const double x = point.x();
  const double y = point.y();
  const double r2 = point.squaredNorm();
  const double radial = RadialAt(r2).factor;
  return {x * radial + 2 * p1_ * x * y + p2_ * (r2 + 2 * x * x),
          y * radial + 2 * p2_ * x * y + p1_ * (r2 + 2 * y * y)};
}

Eigen::Matrix2d PinholeRadtan::DistortJacobian(const Eigen::Vector2d& point) const {
  const double x = point.x();
  const double y = point.y();
  const double r2 = point.squaredNorm();
  const auto [radial, radial_by_r2] = RadialAt(r2);
  const double mixed = 2 * (x * y * radial_by_r2 + p1_ * x + p2_ * y);
  Eigen::Matrix2d jacobian;
  jacobian << radial + 2 * x * x * radial_by_r2 + 2 * p1_ * y + 6 * p2_ * x, mixed,  //
      mixed, radial + 2 * y * y * radial_by_r2 + 2 * p2_ * x + 6 * p1_ * y;
  return jacobian;
}

// Past the radius at which the polynomial turns back, points outside the view map into the image.
double PinholeRadtan::FoldRadius() const {
  constexpr double kStep = 0.01;
  constexpr int kSteps = 1000;  // To 84 degrees off the axis.
  for (int step = 1; step < kSteps; ++step) {
    const double r2 = step * kStep * step * kStep;
    const auto [factor, slope] = RadialAt(r2);
    if (Divisor(r2) <= 0 || factor + 2 * r2 * slope <= 0) return (step - 1) * kStep;
  }
  return kSteps * kStep;
}

}  // namespace otolith
