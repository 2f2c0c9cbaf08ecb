#pragma once

#include <algorithm>

#include "services/estimator/graph/factor.h"

namespace otolith::estimator {

constexpr FactorKind kDistanceFactor{8};

// Holds a landmark loosely at an assumed distance. One camera that only turns, or hovers, cannot
// tell distances, and with all of them free to be infinite it would not see the body drift.
class DistanceFactor final : public Factor {
 public:
  DistanceFactor(std::uint64_t landmark, double inverse_distance)
      : key_(LandmarkKey(landmark)), inverse_distance_(inverse_distance) {}

  FactorKind kind() const override { return kDistanceFactor; }
  std::span<const Key> keys() const override { return {&key_, 1}; }
  int residual_size() const override { return 1; }
  HuberLoss loss() const override { return {.threshold = 1}; }

  void Evaluate(const double* const* values, double* residual, double* jacobian) const override {
    constexpr double kLeastSigma = 0.02;  // 1/m, so that a far one is not pinned at infinity.
    const double weight = 1 / std::max(inverse_distance_, kLeastSigma);
    *residual = weight * (values[0][2] - inverse_distance_);
    if (jacobian != nullptr) Eigen::Vector3d::Map(jacobian) << 0, 0, weight;
  }

 private:
  Key key_;
  double inverse_distance_;
};

}  // namespace otolith::estimator
