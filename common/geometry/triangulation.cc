#include "common/geometry/triangulation.h"

#include <cmath>

namespace otolith {

std::optional<TwoViewPoint> Triangulate(const Eigen::Vector3d& bearing_a,
                                        const Eigen::Vector3d& bearing_b, const Pose& a_from_b) {
  constexpr double kDegenerate = 1e-9;
  const Eigen::Vector3d ray = a_from_b.rotation * bearing_b;
  const Eigen::Vector3d normal = a_from_b.position.cross(bearing_a);
  const Eigen::Vector3d lever = ray.cross(a_from_b.position);
  const double baseline = normal.norm();
  if (baseline < kDegenerate || lever.norm() < kDegenerate) return std::nullopt;
  // The ray is parallel to bearing_a - inverse_distance * position, so their cross product is 0.
  return TwoViewPoint{.inverse_distance = lever.dot(ray.cross(bearing_a)) / lever.squaredNorm(),
                      .epipolar_error = std::abs(normal.dot(ray)) / baseline,
                      .baseline = baseline};
}

}  // namespace otolith
