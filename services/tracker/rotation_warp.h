#pragma once

#include <Eigen/Geometry>

#include <optional>

#include "common/camera/lens.h"
#include "services/tracker/patch.h"

namespace otolith::tracker {

// Where and in what shape the surroundings of `pixel` in camera a appear in camera b, if they are
// far enough away that only the rotation between the two counts.
inline std::optional<Warp> WarpByRotation(const Lens& a, const Lens& b,
                                          const Eigen::Quaterniond& b_from_a,
                                          const Eigen::Vector2f& pixel) {
  const std::optional<Eigen::Vector3d> bearing = a.Unproject(pixel.cast<double>());
  if (!bearing) return std::nullopt;
  const Eigen::Vector3d turned = b_from_a * *bearing;
  const std::optional<Eigen::Vector2d> position = b.Project(turned);
  if (!position) return std::nullopt;
  const Matrix23d in_a = a.ProjectJacobian(*bearing);
  const Eigen::Matrix2d shape = b.ProjectJacobian(turned) * b_from_a.toRotationMatrix() *
                                in_a.transpose() * (in_a * in_a.transpose()).inverse();
  return Warp{position->cast<float>(), shape.cast<float>()};
}

}  // namespace otolith::tracker
