#include "services/estimator/sensors/imu/preintegration.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

Vector6d Variances(double gyro_sigma, double accel_sigma) {
  Vector6d sigmas;
  sigmas << Eigen::Vector3d::Constant(gyro_sigma), Eigen::Vector3d::Constant(accel_sigma);
  return sigmas.cwiseAbs2();
}

// The squared noise densities that cover what the IMU cannot have measured during a step.
Vector6d Doubt(const ImuSample& from, const ImuSample& to) {
  // In a gap the signal is taken for a random walk that is known at both ends. The difference of
  // those shows how lively it is, though by chance it may be small.
  Vector6d doubt = Vector6d::Zero();
  if (to.gap > 0) {
    constexpr double kLeastGyroDensity = 0.03;
    constexpr double kLeastAccelDensity = 0.15;
    const double gap = ToSeconds(to.gap);
    const double steps = gap / ToSeconds(to.time - from.time);
    // Up to 70 ms it may be a slow IMU's every step, and then chance evens out.
    const double rarity = std::clamp((gap - 0.07) / 0.08, 0.0, 1.0);
    doubt =
        rarity * Variances(kLeastGyroDensity, kLeastAccelDensity) +
        gap / 12 *
            Variances(steps * (to.gyro - from.gyro).norm(), steps * (to.accel - from.accel).norm());
  }

  // A clipped reading may be short by half its size for a tenth of a second. A shock is too brief
  // for the samples to show its shape.
  constexpr double kClippedDensity = 0.15;
  constexpr double kGyroShock = 2;
  constexpr double kAccelShock = 30;
  for (int i = 0; i < 6; ++i) {
    if (((from.clipped | to.clipped) >> i & 1) != 0)
      doubt[i] += std::pow(kClippedDensity * to.Axis(i), 2);
    const double jump = std::abs(to.Axis(i) - from.Axis(i));
    if (jump > (i < 3 ? kGyroShock : kAccelShock))
      doubt[i] += jump * jump * ToSeconds(to.time - from.time) / 4;
  }
  return doubt;
}

}  // namespace

Preintegration::Preintegration(std::span<const ImuSample> samples, const Biases& biases,
                               const ImuModel& model)
    : samples_{samples.front()}, biases_(biases), model_(model) {
  Extend(samples);
}

void Preintegration::Extend(std::span<const ImuSample> samples) {
  for (const ImuSample& sample : samples.subspan(1)) {
    Step(samples_.back(), sample);
    samples_.push_back(sample);
  }
}

void Preintegration::Step(const ImuSample& from, const ImuSample& to) {
  const double dt = ToSeconds(to.time - from.time);
  const Eigen::Vector3d gyro = (from.gyro + to.gyro) / 2;
  const Eigen::Vector3d turn = dt * (model_.axes.gyro * gyro - biases_.head<3>());
  const Eigen::Vector3d accel_from = model_.axes.accel * from.accel - biases_.tail<3>();
  const Eigen::Vector3d accel_to = model_.axes.accel * to.accel - biases_.tail<3>();
  const Eigen::Matrix3d rotation_from = delta_.rotation.toRotationMatrix();
  delta_.rotation = (delta_.rotation * Exp(turn)).normalized();
  const Eigen::Matrix3d rotation_to = delta_.rotation.toRotationMatrix();
  const Eigen::Vector3d accel = (rotation_from * accel_from + rotation_to * accel_to) / 2;
  delta_.position += dt * (delta_.velocity + dt / 2 * accel);
  delta_.velocity += dt * accel;

  // How an error before the step, in the delta or the biases, changes the delta after it.
  Eigen::Matrix<double, 9, 15> step = Eigen::Matrix<double, 9, 15>::Identity();
  step.block<3, 3>(kRotationRow, kRotationRow) = rotation_to.transpose() * rotation_from;
  step.block<3, 3>(kRotationRow, kBiasRow) = -dt * RightJacobian(turn);
  Eigen::Matrix<double, 3, 15> accel_by_error =
      (-rotation_to * Skew(accel_to) / 2).lazyProduct(step.middleRows<3>(kRotationRow));
  accel_by_error.middleCols<3>(kRotationRow) -= rotation_from * Skew(accel_from) / 2;
  accel_by_error.rightCols<3>() = -(rotation_from + rotation_to) / 2;
  step.block<3, 3>(kPositionRow, kVelocityRow).diagonal().setConstant(dt);
  step.middleRows<3>(kPositionRow) += dt * dt / 2 * accel_by_error;
  step.middleRows<3>(kVelocityRow) += dt * accel_by_error;

  delta_by_biases_ = step.leftCols<9>() * delta_by_biases_ + step.rightCols<6>();
  // An error of the axes acts like a bias that follows the reading.
  delta_by_axes_ = step.leftCols<9>() * delta_by_axes_;
  for (int i = 0; i < 6; ++i) {
    const Eigen::Vector3d reading = i < 3 ? gyro : (from.accel + to.accel) / 2;
    delta_by_axes_.middleCols<3>(3 * i) -= step.col(kBiasRow + i) * reading.transpose();
  }
  covariance_.topRows<9>() = step * covariance_;
  covariance_.leftCols<9>() = covariance_ * step.transpose();
  // White noise acts like a bias that lasts for one step.
  const ImuNoise& noise = model_.noise;
  Vector6d white = Variances(to.gyro_density > 0 ? to.gyro_density : noise.gyro_density,
                             to.accel_density > 0 ? to.accel_density : noise.accel_density);
  if (!model_.blank) white += Doubt(from, to);
  covariance_.topLeftCorner<9, 9>() +=
      step.rightCols<6>() * (white / dt).asDiagonal() * step.rightCols<6>().transpose();
  // Its variation within the step moves the position too; without it one step would be singular.
  covariance_.diagonal().segment<3>(kPositionRow) += white.tail<3>() * dt * dt * dt / 12;
  covariance_.diagonal().tail<6>() +=
      dt * Variances(noise.gyro_random_walk, noise.accel_random_walk);
}

ImuDelta Preintegration::Delta(const Biases& biases, const Vector9d& more) const {
  const Vector9d change = delta_by_biases_ * (biases - biases_) + more;
  return {delta_.position + change.segment<3>(kPositionRow),
          delta_.rotation * Exp(change.segment<3>(kRotationRow)),
          delta_.velocity + change.segment<3>(kVelocityRow)};
}

NavState Preintegration::Predict(const NavState& start) const {
  const ImuDelta delta = Delta(start.biases);
  const double t = seconds();
  NavState end{samples_.back().time, start.world_from_body * Pose{delta.position, delta.rotation},
               start.velocity + start.world_from_body.rotation * delta.velocity, start.biases};
  end.world_from_body.position += t * (start.velocity + t / 2 * model_.gravity());
  end.velocity += t * model_.gravity();
  return end;
}

Matrix15d Preintegration::PredictCovariance(const NavState& start,
                                            const Matrix15d& covariance) const {
  const ImuDelta delta = Delta(start.biases);
  const Eigen::Matrix3d rotation = start.world_from_body.rotation.toRotationMatrix();
  Matrix15d by_delta = Matrix15d::Identity();
  by_delta.block<3, 3>(kPositionRow, kPositionRow) = rotation;
  by_delta.block<3, 3>(kVelocityRow, kVelocityRow) = rotation;
  Matrix15d by_start = Matrix15d::Identity();
  by_start.block<3, 3>(kPositionRow, kRotationRow) = -rotation * Skew(delta.position);
  by_start.block<3, 3>(kPositionRow, kVelocityRow).diagonal().setConstant(seconds());
  by_start.block<3, 3>(kRotationRow, kRotationRow) = delta.rotation.toRotationMatrix().transpose();
  by_start.block<3, 3>(kVelocityRow, kRotationRow) = -rotation * Skew(delta.velocity);
  by_start.topRightCorner<9, 6>() = by_delta.topLeftCorner<9, 9>() * delta_by_biases_;
  const Matrix15d sum =
      by_start * covariance * by_start.transpose() + by_delta * covariance_ * by_delta.transpose();
  return (sum + sum.transpose()) / 2;
}

NavState Preintegration::Rewind(const NavState& end, Eigen::Matrix<double, 9, 15>& by_end) const {
  const ImuDelta delta = Delta(end.biases);
  const double t = seconds();
  const Eigen::Quaterniond attitude = end.world_from_body.rotation * delta.rotation.conjugate();
  const Eigen::Matrix3d rotation = attitude.toRotationMatrix();
  const Eigen::Vector3d push = t * delta.velocity - delta.position;

  const auto by_biases = [&](int row) { return delta_by_biases_.middleRows<3>(row); };
  const Eigen::Matrix3d turn = delta.rotation.toRotationMatrix();
  const Eigen::Vector3d correction = by_biases(kRotationRow) * (end.biases - biases_);
  Eigen::Matrix<double, 3, 15> turn_by_end = Eigen::Matrix<double, 3, 15>::Zero();
  turn_by_end.middleCols<3>(kRotationRow) = turn;
  turn_by_end.rightCols<6>() = -turn * RightJacobian(correction) * by_biases(kRotationRow);
  by_end << -rotation * Skew(push) * turn_by_end, turn_by_end,
      rotation * Skew(delta.velocity) * turn_by_end;
  by_end.block<3, 3>(kPositionRow, kPositionRow).setIdentity();
  by_end.block<3, 3>(kPositionRow, kVelocityRow).diagonal().setConstant(-t);
  by_end.block<3, 6>(kPositionRow, kBiasRow) +=
      rotation * (t * by_biases(kVelocityRow) - by_biases(kPositionRow));
  by_end.block<3, 3>(kVelocityRow, kVelocityRow).setIdentity();
  by_end.block<3, 6>(kVelocityRow, kBiasRow) -= rotation * by_biases(kVelocityRow);

  return {samples_.front().time,
          {end.world_from_body.position - t * (end.velocity - t / 2 * model_.gravity()) +
               rotation * push,
           attitude},
          end.velocity - t * model_.gravity() - rotation * delta.velocity,
          end.biases};
}

double Preintegration::RewindVariance(int row) const {
  const auto mean = [&](int i, int j) { return covariance_.block<3, 3>(i, j).trace() / 3; };
  if (row != kPositionRow) return mean(row, row);
  const double t = seconds();
  return mean(row, row) - 2 * t * mean(row, kVelocityRow) +
         t * t * mean(kVelocityRow, kVelocityRow);
}

std::shared_ptr<const Preintegration> Extended(const Preintegration& interval,
                                               std::span<const ImuSample> samples) {
  const auto longer = std::make_shared<Preintegration>(interval);
  longer->Extend(samples);
  return longer;
}

}  // namespace otolith::estimator
