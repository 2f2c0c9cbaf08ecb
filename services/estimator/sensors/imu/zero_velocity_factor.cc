#include "services/estimator/sensors/imu/zero_velocity_factor.h"

namespace otolith::estimator {

void ZeroVelocityFactor::Evaluate(const double* const* values, double* residual,
                                  double* jacobian) const {
  constexpr double kPositionWeight = 1 / 1e-4;  // m
  constexpr double kRotationWeight = 1 / 3e-5;  // rad
  constexpr double kVelocityWeight = 1 / 2e-3;  // m/s

  // All three are in the body frame, so that turning the world changes nothing.
  const Pose to = AsPose(values[1]);
  const Pose from_in_to = Inverse(to) * AsPose(values[0]);
  const Eigen::Matrix3d to_from_world = to.rotation.toRotationMatrix().transpose();
  const Eigen::Vector3d turn = Log(from_in_to.rotation);
  const Eigen::Vector3d velocity = to_from_world * Eigen::Vector3d(values[2]);
  Eigen::Matrix<double, 9, 1>::Map(residual) << kPositionWeight * from_in_to.position,
      kRotationWeight * turn, kVelocityWeight * velocity;
  if (jacobian == nullptr) return;

  Eigen::Map<Eigen::Matrix<double, 9, 15>> by(jacobian);
  by.setZero();
  by.block<3, 3>(0, 0) = kPositionWeight * to_from_world;
  by.block<3, 3>(0, 6) = -kPositionWeight * to_from_world;
  by.block<3, 3>(0, 9) = kPositionWeight * Skew(from_in_to.position);
  by.block<3, 3>(3, 3) = kRotationWeight * InverseRightJacobian(turn);
  by.block<3, 3>(3, 9) = -kRotationWeight * InverseRightJacobian(-turn);
  by.block<3, 3>(6, 9) = kVelocityWeight * Skew(velocity);
  by.block<3, 3>(6, 12) = kVelocityWeight * to_from_world;
}

}  // namespace otolith::estimator
