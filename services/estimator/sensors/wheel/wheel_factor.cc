#include "services/estimator/sensors/wheel/wheel_factor.h"

namespace otolith::estimator {
namespace {

constexpr double kSigmaSpan = 0.1;  // s, over which the settings' standard deviations hold.
// Of the speed. Tyres creep and roll over bumps, by more the faster they go.
constexpr double kRelativeSigma = 0.01;
// A turn rate is the difference of two wheels' speeds, which on a small robot are this far apart.
constexpr double kTrackWidth = 0.3;  // m

Eigen::Vector4d WeightsOf(const Held<WheelMeasurement>& held, const EstimatorSettings& settings) {
  const WheelSample& mean = held.measurement.mean;
  const double measured = std::hypot(settings.wheel_sigma_mps, kRelativeSigma * mean.vx);
  const double assumed = std::hypot(settings.wheel_sideways_mps, kRelativeSigma * mean.vx);
  const Eigen::Array4d sigmas(measured, mean.vy ? measured : assumed, mean.vz ? measured : assumed,
                              2 * measured / kTrackWidth);
  Eigen::Array4d variances = sigmas.square() * kSigmaSpan / ToSeconds(held.measurement.duration);
  variances.head<3>() += held.since->RewindVariance(kVelocityRow);
  return variances.rsqrt() * Eigen::Array4d(1, 1, 1, mean.wz ? 1 : 0);
}

}  // namespace

WheelFactor::WheelFactor(std::span<const Held<WheelMeasurement>> held, Pose body_from_wheel,
                         const EstimatorSettings& settings)
    : keys_{PoseKey(held[0].frame), VelocityKey(held[0].frame), BiasesKey(held[0].frame),
            kWheelScaleKey},
      held_(held.begin(), held.end()),
      body_from_wheel_(std::move(body_from_wheel)) {
  for (const Held<WheelMeasurement>& one : held)
    weights_.emplace_back(WeightsOf(one, settings) / std::sqrt(held.size()));
}

// The scale multiplies the prediction, and not the reading. Otherwise a smaller scale would shrink
// the reading's noise, and a steady drive, which cannot show the scale, would drag it down.
void WheelFactor::Evaluate(const double* const* values, double* residual, double* jacobian) const {
  const NavState now{0, AsPose(values[0]), Eigen::Vector3d(values[1]), Biases(values[2])};
  const Eigen::Matrix3d wheel_from_body = body_from_wheel_.rotation.toRotationMatrix().transpose();
  const Eigen::Vector3d& lever = body_from_wheel_.position;
  const Eigen::Vector4d scales(values[3][0], values[3][0], values[3][0], values[3][1]);
  Eigen::Vector4d error = Eigen::Vector4d::Zero();
  Eigen::Matrix<double, 4, 17> by_keys = Eigen::Matrix<double, 4, 17>::Zero();
  for (size_t i = 0; i < held_.size(); ++i) {
    const auto& [mean, duration, gyro] = held_[i].measurement;
    Eigen::Matrix<double, 9, 15> then_by_now;
    const NavState then = held_[i].since->Rewind(now, then_by_now);
    const Eigen::Matrix3d body_from_world =
        then.world_from_body.rotation.toRotationMatrix().transpose();
    const Eigen::Vector3d velocity = body_from_world * then.velocity;
    const Eigen::Vector3d turn_rate = gyro - now.biases.head<3>();
    Eigen::Vector4d predicted;
    predicted << wheel_from_body * (velocity + turn_rate.cross(lever)),
        wheel_from_body.row(2) * turn_rate;
    const Eigen::Vector4d read(mean.vx, mean.vy.value_or(0), mean.vz.value_or(0),
                               mean.wz.value_or(0));
    error += weights_[i].cwiseProduct(scales.cwiseProduct(predicted) - read);

    Eigen::Matrix<double, 4, 15> by_now = Eigen::Matrix<double, 4, 15>::Zero();
    by_now.topRows<3>() =
        (wheel_from_body * Skew(velocity)).lazyProduct(then_by_now.middleRows<3>(kRotationRow)) +
        (wheel_from_body * body_from_world).lazyProduct(then_by_now.middleRows<3>(kVelocityRow));
    by_now.block<3, 3>(0, kBiasRow) += wheel_from_body * Skew(lever);
    by_now.block<1, 3>(3, kBiasRow) = -wheel_from_body.row(2);
    by_keys.leftCols<15>() += weights_[i].cwiseProduct(scales).asDiagonal() * by_now;
    by_keys.block<3, 1>(0, 15) += weights_[i].cwiseProduct(predicted).head<3>();
    by_keys(3, 16) += weights_[i][3] * predicted[3];
  }
  Eigen::Vector4d::Map(residual) = error;
  if (jacobian != nullptr) Eigen::Matrix<double, 4, 17>::Map(jacobian) = by_keys;
}

}  // namespace otolith::estimator
