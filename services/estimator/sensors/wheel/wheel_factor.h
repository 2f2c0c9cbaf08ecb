#pragma once

#include <array>

#include "services/estimator/sensors/aiding_sensor.h"

namespace otolith::estimator {

constexpr Key kWheelScaleKey{{8, 2}};  // What the wheels read over the truth: speed, and turn rate.
constexpr FactorKind kWheelFactor{9};

// The mean of the wheel samples of a short time, which is the velocity at their mean time.
struct WheelMeasurement {
  WheelSample mean;
  Nanoseconds duration = 0;  // That the samples stand for.
  Eigen::Vector3d gyro;      // Its mean over the same time.
};

// Takes a frame's state back to the time of each of its measurements, and compares the velocities
// and turn rates in the wheels' frame. The residuals are pooled into one of unit variance: slip
// pulls them all the same way, so it stands out further from their sum than from any one.
class WheelFactor final : public Factor {
 public:
  // All of `held` are at one frame.
  WheelFactor(std::span<const Held<WheelMeasurement>> held, Pose body_from_wheel,
              const EstimatorSettings& settings);

  FactorKind kind() const override { return kWheelFactor; }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 4; }  // vx, vy, vz and wz.
  HuberLoss loss() const override { return {.threshold = 2.5}; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 4> keys_;
  std::vector<Held<WheelMeasurement>> held_;
  std::vector<Eigen::Vector4d> weights_;  // For each of those.
  Pose body_from_wheel_;
};

}  // namespace otolith::estimator
