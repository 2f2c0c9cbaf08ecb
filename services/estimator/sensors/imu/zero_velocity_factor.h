#pragma once

#include <array>

#include "services/estimator/graph/factor.h"

namespace otolith::estimator {

// The body has not moved from one frame to the next, and has no velocity there.
class ZeroVelocityFactor final : public Factor {
 public:
  ZeroVelocityFactor(FrameId from, FrameId to)
      : keys_{PoseKey(from), PoseKey(to), VelocityKey(to)} {}

  FactorKind kind() const override { return FactorKind::kRest; }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 9; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 3> keys_;
};

}  // namespace otolith::estimator
