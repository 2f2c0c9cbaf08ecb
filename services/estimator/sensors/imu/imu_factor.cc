#include "services/estimator/sensors/imu/imu_factor.h"

#include <Eigen/Cholesky>

namespace otolith::estimator {
namespace {

// Among the 18 numbers, the first of the sensor that measures this part of the error.
int AxesOf(int row) { return row == kRotationRow ? 0 : 9; }

using AxesChange = Eigen::Matrix<double, 18, 1>;

AxesChange ChangeFrom(const ImuAxes& integrated, const double* gyro, const double* accel) {
  AxesChange change;
  change << Vector9d(gyro) - Vector9d(integrated.gyro.data()),
      Vector9d(accel) - Vector9d(integrated.accel.data());
  return change;
}

// The noise is in the readings. Were the error not taken back through the axes, smaller scales
// would shrink it, and vibration would pass for a reason to prefer them.
Matrix15d ThroughAxes(Matrix15d whitening, const AxesChange& change) {
  for (const int row : {kPositionRow, kRotationRow, kVelocityRow})
    whitening.middleCols<3>(row) *=
        Eigen::Matrix3d::Identity() - ImuAxes::Matrix(change.data() + AxesOf(row));
  return whitening;
}

// The derivative of that, times the error.
Eigen::Matrix<double, 15, 18> ThroughAxesJacobian(const Matrix15d& whitening,
                                                  const Vector9d& error) {
  Eigen::Matrix<double, 15, 18> jacobian = Eigen::Matrix<double, 15, 18>::Zero();
  for (const int row : {kPositionRow, kRotationRow, kVelocityRow}) {
    for (int i = 0; i < 3; ++i)
      jacobian.middleCols<3>(AxesOf(row) + 3 * i) -=
          whitening.col(row + i) * error.segment<3>(row).transpose();
  }
  return jacobian;
}

}  // namespace

ImuFactor::ImuFactor(FrameId from, FrameId to, std::shared_ptr<const Preintegration> preintegration,
                     bool with_axes)
    : keys_{PoseKey(from),   VelocityKey(from), BiasesKey(from), PoseKey(to),
            VelocityKey(to), BiasesKey(to),     kGyroAxesKey,    kAccelAxesKey},
      with_axes_(with_axes),
      preintegration_(std::move(preintegration)),
      whitening_(preintegration_->covariance().llt().matrixL().solve(Matrix15d::Identity())) {}

void ImuFactor::Evaluate(const double* const* values, double* residual, double* jacobian) const {
  const Pose pose_i = AsPose(values[0]);
  const Eigen::Vector3d velocity_i(values[1]);
  const Biases biases_i(values[2]);
  const Pose pose_j = AsPose(values[3]);
  const Eigen::Vector3d velocity_j(values[4]);
  const Biases biases_j(values[5]);

  const double t = preintegration_->seconds();
  const Eigen::Vector3d gravity = preintegration_->model().gravity();
  const Eigen::Matrix3d i_from_world = pose_i.rotation.toRotationMatrix().transpose();
  const ImuDelta expected{
      i_from_world * (pose_j.position - pose_i.position - t * (velocity_i + t / 2 * gravity)),
      pose_i.rotation.conjugate() * pose_j.rotation,
      i_from_world * (velocity_j - velocity_i - t * gravity)};
  const AxesChange axes_change =
      with_axes_ ? ChangeFrom(preintegration_->model().axes, values[6], values[7])
                 : AxesChange::Zero();
  const Vector9d of_axes = preintegration_->delta_by_axes() * axes_change;
  const ImuDelta measured = preintegration_->Delta(biases_i, of_axes);
  const Eigen::Quaterniond mismatch = measured.rotation.conjugate() * expected.rotation;

  Eigen::Matrix<double, 15, 1> error;
  error << expected.position - measured.position, Log(mismatch),
      expected.velocity - measured.velocity, biases_j - biases_i;
  const Matrix15d whitening = with_axes_ ? ThroughAxes(whitening_, axes_change) : whitening_;
  Eigen::Matrix<double, 15, 1>::Map(residual) = whitening * error;
  if (jacobian == nullptr) return;

  const Eigen::Matrix3d log_by_turn = InverseRightJacobian(error.segment<3>(kRotationRow));
  const auto rotation_by_biases = preintegration_->delta_by_biases().middleRows<3>(kRotationRow);
  const Eigen::Vector3d correction = rotation_by_biases * (biases_i - preintegration_->biases()) +
                                     of_axes.segment<3>(kRotationRow);
  const Eigen::Matrix3d by_correction =
      -log_by_turn * mismatch.toRotationMatrix().transpose() * RightJacobian(correction);

  Matrix15d by_i = Matrix15d::Zero();
  by_i.block<3, 3>(kPositionRow, kPositionRow) = -i_from_world;
  by_i.block<3, 3>(kPositionRow, kRotationRow) = Skew(expected.position);
  by_i.block<3, 3>(kPositionRow, kVelocityRow) = -t * i_from_world;
  by_i.block<3, 3>(kRotationRow, kRotationRow) =
      -log_by_turn * expected.rotation.toRotationMatrix().transpose();
  by_i.block<3, 3>(kVelocityRow, kRotationRow) = Skew(expected.velocity);
  by_i.block<3, 3>(kVelocityRow, kVelocityRow) = -i_from_world;
  by_i.topRightCorner<9, 6>() = -preintegration_->delta_by_biases();
  by_i.block<3, 6>(kRotationRow, kBiasRow) = by_correction * rotation_by_biases;
  by_i.bottomRightCorner<6, 6>().diagonal().setConstant(-1);

  Matrix15d by_j = Matrix15d::Identity();
  by_j.block<3, 3>(kPositionRow, kPositionRow) = i_from_world;
  by_j.block<3, 3>(kRotationRow, kRotationRow) = log_by_turn;
  by_j.block<3, 3>(kVelocityRow, kVelocityRow) = i_from_world;

  Eigen::Matrix<double, 15, 30>::Map(jacobian) << whitening * by_i, whitening * by_j;
  if (!with_axes_) return;

  Eigen::Matrix<double, 9, 18> by_axes = -preintegration_->delta_by_axes();
  by_axes.middleRows<3>(kRotationRow) = -by_correction * by_axes.middleRows<3>(kRotationRow);
  Eigen::Matrix<double, 15, 18>::Map(jacobian + 2 * by_i.size()) =
      whitening.leftCols<9>() * by_axes + ThroughAxesJacobian(whitening_, error.head<9>());
}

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
