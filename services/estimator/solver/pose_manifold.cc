#include "services/estimator/solver/pose_manifold.h"

#include <algorithm>

#include "services/estimator/graph/variables.h"

namespace otolith::estimator {

bool PoseManifold::Plus(const double* x, const double* delta, double* x_plus_delta) const {
  std::ranges::copy(ToValue(otolith::Plus(AsPose(x), Vector6d(delta))), x_plus_delta);
  return true;
}

bool PoseManifold::PlusJacobian(const double* x, double* jacobian) const {
  Eigen::Map<Eigen::Matrix<double, 7, 6, Eigen::RowMajor>> matrix(jacobian);
  matrix.setIdentity();
  matrix.bottomRightCorner<4, 3>() = TurnByQuaternion(x).transpose() / 4;
  return true;
}

bool PoseManifold::Minus(const double* y, const double* x, double* y_minus_x) const {
  Vector6d::Map(y_minus_x) = otolith::Minus(AsPose(y), AsPose(x));
  return true;
}

bool PoseManifold::MinusJacobian(const double* x, double* jacobian) const {
  Eigen::Map<Eigen::Matrix<double, 6, 7, Eigen::RowMajor>> matrix(jacobian);
  matrix.setIdentity();
  matrix.bottomRightCorner<3, 4>() = TurnByQuaternion(x);
  return true;
}

Eigen::Matrix<double, 3, 4> TurnByQuaternion(const double* pose) {
  const Eigen::Quaterniond q = AsPose(pose).rotation;
  Eigen::Matrix<double, 3, 4> matrix;
  matrix << q.w() * Eigen::Matrix3d::Identity() - Skew(q.vec()), -q.vec();
  return 2 * matrix;
}

}  // namespace otolith::estimator
