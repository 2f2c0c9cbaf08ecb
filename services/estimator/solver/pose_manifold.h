#pragma once

#include <Eigen/Core>
#include <ceres/manifold.h>

namespace otolith::estimator {

// The tangent of pose.h, for Ceres. Its own quaternion manifold turns on the left, by half angles.
class PoseManifold final : public ceres::Manifold {
 public:
  int AmbientSize() const override { return 7; }
  int TangentSize() const override { return 6; }
  bool Plus(const double* x, const double* delta, double* x_plus_delta) const override;
  bool PlusJacobian(const double* x, double* jacobian) const override;
  bool Minus(const double* y, const double* x, double* y_minus_x) const override;
  bool MinusJacobian(const double* x, double* jacobian) const override;
};

// The derivative of the rotation's tangent by the quaternion (x, y, z, w) in a pose's value.
Eigen::Matrix<double, 3, 4> TurnByQuaternion(const double* pose);

}  // namespace otolith::estimator
