#pragma once

#include <array>
#include <memory>

#include "services/estimator/graph/factor.h"
#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

// Ties the pose, velocity and biases of two frames to the IMU samples between them.
class ImuFactor final : public Factor {
 public:
  ImuFactor(FrameId from, FrameId to, std::shared_ptr<const Preintegration> preintegration);

  FactorKind kind() const override {
    return preintegration_->model().blank ? FactorKind::kMotion : FactorKind::kImu;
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

}  // namespace otolith::estimator
