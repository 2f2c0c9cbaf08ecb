#pragma once

#include <array>
#include <memory>

#include "services/estimator/graph/factor.h"
#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

constexpr FactorKind kImuFactor{2};
constexpr FactorKind kMotionFactor{4};
constexpr FactorKind kZeroVelocityFactor{7};

// Ties the pose, velocity and biases of two frames to the IMU samples between them.
class ImuFactor final : public Factor {
 public:
  ImuFactor(FrameId from, FrameId to, std::shared_ptr<const Preintegration> preintegration);

  FactorKind kind() const override {
    return preintegration_->model().blank ? kMotionFactor : kImuFactor;
  }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 15; }
  // Shocks and glitches of the clock put an interval far outside its noise.
  HuberLoss loss() const override { return {.threshold = 4}; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 6> keys_;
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
