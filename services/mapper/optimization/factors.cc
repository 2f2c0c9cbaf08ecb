#include "services/mapper/optimization/factors.h"

namespace otolith::mapper {
namespace {

template <int kRows, int kColumns>
using JacobianMap = Eigen::Map<Eigen::Matrix<double, kRows, kColumns, Eigen::RowMajor>>;

}  // namespace

bool RelativePoseFactor::Evaluate(const double* const* values, double* residual,
                                  double** jacobians) const {
  const std::array steps{Vector6d(values[0]), Vector6d(values[1])};
  const Pose a = Plus(base_a_, steps[0]);
  const Pose b = Plus(base_b_, steps[1]);
  const Vector6d error = Minus(Inverse(a) * b, a_from_b_);
  Vector6d::Map(residual) = whitening_ * error;
  if (jacobians == nullptr) return true;
  Eigen::Matrix<double, 6, 12> by_poses = RelativePoseJacobian(a, b);
  by_poses.bottomRows<3>() =
      InverseRightJacobian(error.tail<3>()).lazyProduct(by_poses.bottomRows<3>()).eval();
  for (int i = 0; i < 2; ++i) {
    if (jacobians[i] == nullptr) continue;
    Matrix6d by_step = by_poses.middleCols<6>(6 * i);
    by_step.rightCols<3>() =
        by_step.rightCols<3>().lazyProduct(RightJacobian(steps[i].tail<3>())).eval();
    JacobianMap<6, 6>{jacobians[i]} = whitening_.lazyProduct(by_step);
  }
  return true;
}

bool RayFactor::Evaluate(const double* const* values, double* residual, double** jacobians) const {
  const Vector6d step(values[1]);
  const Eigen::Matrix3d body_from_map =
      (base_.rotation * Exp(step.tail<3>())).conjugate().toRotationMatrix();
  const Eigen::Vector3d in_body =
      body_from_map * (Eigen::Vector3d(values[0]) + offset_ - base_.position - step.head<3>());
  const double distance = (in_body - origin_).norm();
  const Eigen::Vector3d bearing = (in_body - origin_) / distance;
  const Eigen::Vector2d error = whitening_ * bearing;
  Eigen::Vector2d::Map(residual) = error;
  if (jacobians == nullptr) return true;
  const Matrix23d by_in_body = (whitening_ - error * bearing.transpose()) / distance;
  const Matrix23d by_landmark = by_in_body * body_from_map;
  if (jacobians[0] != nullptr) JacobianMap<2, 3>{jacobians[0]} = by_landmark;
  if (jacobians[1] != nullptr)
    JacobianMap<2, 6>{jacobians[1]} << -by_landmark,
        by_in_body * Skew(in_body) * RightJacobian(step.tail<3>());
  return true;
}

}  // namespace otolith::mapper
