#pragma once

#include "common/geometry/pose.h"

namespace otolith {

// A pose, and the covariance of its tangent.
struct UncertainPose {
  Pose pose;
  Matrix6d covariance = Matrix6d::Zero();
};

// The two errors are taken to be independent.
UncertainPose operator*(const UncertainPose& a_from_b, const UncertainPose& b_from_c);
UncertainPose Inverse(const UncertainPose& a_from_b);

// The derivative of Inverse(world_from_a) * world_from_b by the tangents of the two.
Eigen::Matrix<double, 6, 12> RelativePoseJacobian(const Pose& world_from_a,
                                                  const Pose& world_from_b);

// A covariance with these standard deviations on each axis.
Matrix6d IsotropicCovariance(double position_m, double rotation_rad);

}  // namespace otolith
