#pragma once

#include <array>
#include <memory>

#include "services/estimator/graph/factor.h"
#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

constexpr FactorKind kImuFactor{2};
constexpr FactorKind kMotionFactor{4};
constexpr FactorKind kZeroVelocityFactor{7};

// The matrices of ImuAxes, row by row.
constexpr Key kGyroAxesKey{{12, 9}, 0};
constexpr Key kAccelAxesKey{{12, 9}, 1};

// Ties the pose, velocity and biases of two frames to the IMU samples between them.
class ImuFactor final : public Factor {
 public:
  // `with_axes`, it also depends on the gyro's and the accelerometer's.
  ImuFactor(FrameId from, FrameId to, std::shared_ptr<const Preintegration> preintegration,
            bool with_axes = false);

  FactorKind kind() const override {
    return preintegration_->model().blank ? kMotionFactor : kImuFactor;
  }
  std::span<const Key> keys() const override { return {keys_.data(), with_axes_ ? 8U : 6U}; }
  int residual_size() const override { return 15; }
  // Shocks and glitches of the clock put an interval far outside its noise.
  HuberLoss loss() const override { return {.threshold = 4}; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 8> keys_;
  bool with_axes_;
  std::shared_ptr<const Preintegration> preintegration_;
  Matrix15d whitening_;
};

// The body has not moved from one frame to the next, and has no velocity there.
class ZeroVelocityFactor final : public Factor {
 public:
  ZeroVelocityFactor(FrameId from, FrameId to)
      : keys_{PoseKey(from), PoseKey(to), VelocityKey(to)} {}

  FactorKind kind() const override { return kZeroVelocityFactor; }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 9; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 3> keys_;
};

}  // namespace otolith::estimator
