#include "common/camera/shifted_sphere.h"

#include <cmath>

#include "common/camera/extended_unified.h"
#include "common/camera/pinhole_radtan.h"

namespace otolith {

ShiftedSphere::ShiftedSphere(std::string_view model, std::span<const double> parameters)
    : model_(model == kUnified ? kUnified : kDoubleSphere),
      parameters_(parameters.begin(), parameters.end()),
      xi_(parameters[4]) {
  if (xi_ <= -1) throw InputError("xi must be over -1");
  std::vector<double> inner = parameters_;
  inner.erase(inner.begin() + 4);
  if (model_ == kDoubleSphere) inner.push_back(1);
  inner_ = MakeLens(model_ == kUnified ? PinholeRadtan::kModel : ExtendedUnified::kModel, inner);
}

std::optional<Eigen::Vector2d> ShiftedSphere::Project(const Eigen::Vector3d& point) const {
  // From outside the sphere, only its far side is seen.
  if (!(point.norm() + xi_ * point.z() > 0)) return std::nullopt;
  return inner_->Project(Shift(point));
}

Matrix23d ShiftedSphere::ProjectJacobian(const Eigen::Vector3d& point) const {
  const Matrix23d by_shifted = inner_->ProjectJacobian(Shift(point));
  return by_shifted + xi_ * by_shifted.col(2) * point.normalized().transpose();
}

std::optional<Eigen::Vector3d> ShiftedSphere::Unproject(const Eigen::Vector2d& pixel) const {
  const std::optional<Eigen::Vector3d> ray = inner_->Unproject(pixel);
  if (!ray) return std::nullopt;
  const double discriminant = 1 - xi_ * xi_ * ray->head<2>().squaredNorm();
  const double to_sphere = xi_ * ray->z() + std::sqrt(discriminant);
  const bool hits = discriminant > 0 && to_sphere > 0;
  if (!hits) return std::nullopt;
  return to_sphere * *ray - xi_ * Eigen::Vector3d::UnitZ();
}

Eigen::Vector3d ShiftedSphere::Shift(const Eigen::Vector3d& point) const {
  return {point.x(), point.y(), point.z() + xi_ * point.norm()};
}

}  // namespace otolith
