#pragma once

#include <Eigen/Core>

#include "common/geometry/pose.h"
#include "common/sensors/time.h"

namespace otolith::estimator {

// What the inertial sensors read beyond the truth: the gyro's bias in rad/s, then the
// accelerometer's in m/s^2.
using Biases = Vector6d;

using Matrix15d = Eigen::Matrix<double, 15, 15>;

// Where the parts of a state's tangent begin, in IMU residuals and covariances alike.
constexpr int kPositionRow = 0;
constexpr int kRotationRow = 3;
constexpr int kVelocityRow = 6;
constexpr int kBiasRow = 9;

struct NavState {
  Nanoseconds time = 0;
  Pose world_from_body;
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();  // In the world, m/s.
  Biases biases = Biases::Zero();
};

}  // namespace otolith::estimator
