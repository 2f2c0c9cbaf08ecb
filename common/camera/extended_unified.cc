#include "common/camera/extended_unified.h"

#include <algorithm>
#include <cmath>

namespace otolith {

ExtendedUnified::ExtendedUnified(std::span<const double> parameters)
    : intrinsics_(parameters), alpha_(parameters[4]), beta_(parameters[5]) {
  if (alpha_ < 0 || alpha_ > 1) throw InputError("alpha must be from 0 to 1");
  if (beta_ <= 0) throw InputError("beta must be positive");
}

std::vector<double> ExtendedUnified::parameters() const {
  const auto& [focal, centre] = intrinsics_;
  return {focal.x(), focal.y(), centre.x(), centre.y(), alpha_, beta_};
}

std::optional<Eigen::Vector2d> ExtendedUnified::Project(const Eigen::Vector3d& point) const {
  const double distance = Distance(point);
  // Further back the divisor reaches 0 or, with alpha over 1/2, the image folds.
  const double reach = std::min(alpha_, 1 - alpha_) / std::max(alpha_, 1 - alpha_);
  if (!(point.z() > -reach * distance)) return std::nullopt;
  return intrinsics_.ToPixel(point.head<2>() / (alpha_ * distance + (1 - alpha_) * point.z()));
}

Matrix23d ExtendedUnified::ProjectJacobian(const Eigen::Vector3d& point) const {
  const double distance = Distance(point);
  const double divisor = alpha_ * distance + (1 - alpha_) * point.z();
  const Eigen::RowVector3d divisor_by_point =
      alpha_ / distance * Eigen::RowVector3d(beta_ * point.x(), beta_ * point.y(), point.z()) +
      (1 - alpha_) * Eigen::RowVector3d::UnitZ();
  return intrinsics_.focal.asDiagonal() *
         (Matrix23d::Identity() - point.head<2>() / divisor * divisor_by_point) / divisor;
}

std::optional<Eigen::Vector3d> ExtendedUnified::Unproject(const Eigen::Vector2d& pixel) const {
  const Eigen::Vector2d point = intrinsics_.FromPixel(pixel);
  const double stretched = beta_ * point.squaredNorm();
  const double discriminant = 1 - (2 * alpha_ - 1) * stretched;
  if (!(discriminant > 0)) return std::nullopt;
  const double z =
      (1 - alpha_ * alpha_ * stretched) / (alpha_ * std::sqrt(discriminant) + 1 - alpha_);
  return Eigen::Vector3d(point.x(), point.y(), z).normalized();
}

double ExtendedUnified::Distance(const Eigen::Vector3d& point) const {
  return std::sqrt(beta_ * point.head<2>().squaredNorm() + point.z() * point.z());
}

}  // namespace otolith
