#include "common/mapping/uncertain_pose.h"

namespace otolith {
namespace {

Matrix6d Propagated(const Matrix6d& jacobian, const Matrix6d& covariance) {
  const Matrix6d half = jacobian.lazyProduct(covariance);
  return half.lazyProduct(jacobian.transpose());
}

}  // namespace

UncertainPose operator*(const UncertainPose& a_from_b, const UncertainPose& b_from_c) {
  const Eigen::Matrix3d rotation = a_from_b.pose.rotation.toRotationMatrix();
  Matrix6d by_first = Matrix6d::Identity();
  by_first.topRightCorner<3, 3>() = -rotation * Skew(b_from_c.pose.position);
  by_first.bottomRightCorner<3, 3>() = b_from_c.pose.rotation.conjugate().toRotationMatrix();
  Matrix6d by_second = Matrix6d::Identity();
  by_second.topLeftCorner<3, 3>() = rotation;
  return {a_from_b.pose * b_from_c.pose,
          Propagated(by_first, a_from_b.covariance) + Propagated(by_second, b_from_c.covariance)};
}

UncertainPose Inverse(const UncertainPose& a_from_b) {
  return {Inverse(a_from_b.pose),
          Propagated(RelativePoseJacobian(a_from_b.pose, {}).leftCols<6>(), a_from_b.covariance)};
}

Eigen::Matrix<double, 6, 12> RelativePoseJacobian(const Pose& world_from_a,
                                                  const Pose& world_from_b) {
  const Pose a_from_b = Inverse(world_from_a) * world_from_b;
  const Eigen::Matrix3d a_from_world = world_from_a.rotation.conjugate().toRotationMatrix();
  Eigen::Matrix<double, 6, 12> jacobian = Eigen::Matrix<double, 6, 12>::Zero();
  jacobian.block<3, 3>(0, 0) = -a_from_world;
  jacobian.block<3, 3>(0, 3) = Skew(a_from_b.position);
  jacobian.block<3, 3>(0, 6) = a_from_world;
  jacobian.block<3, 3>(3, 3) = -a_from_b.rotation.conjugate().toRotationMatrix();
  jacobian.block<3, 3>(3, 9).setIdentity();
  return jacobian;
}

Matrix6d IsotropicCovariance(double position_m, double rotation_rad) {
  Matrix6d covariance = Matrix6d::Zero();
  covariance.diagonal().head<3>().setConstant(position_m * position_m);
  covariance.diagonal().tail<3>().setConstant(rotation_rad * rotation_rad);
  return covariance;
}

}  // namespace otolith
