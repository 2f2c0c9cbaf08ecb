#pragma once

#include <array>
#include <string>

#include "services/estimator/sensors/gnss/fix_factor.h"

namespace otolith::estimator {

// The assumption that the body moves forward and not sideways, as a wheeled vehicle does. It ties
// the heading to the course over ground, where no acceleration shows the heading.
struct TravelAxis {
  Eigen::Vector3d forward;  // One of the body's axes, of length 1.
  bool guessed = true;      // Whether the data would fit another axis too.

  // The error of the heading that no number of fixes averages away, in radians. A guess may be off
  // by a quarter or half of a turn, and a body that has shown its axis may still slide or be
  // mounted askew.
  double HeadingSigma() const { return guessed ? 1.5 : 0.25; }
  std::string Remark() const;  // Tells the user all this.
};

// The velocity across that axis is about zero. Its weight is fixed by the frame's present state.
class SidewaysFactor final : public Factor {
 public:
  SidewaysFactor(FrameId frame, const Pose& world_from_body, double speed, const TravelAxis& axis);

  FactorKind kind() const override { return kGnssFactor; }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 1; }
  HuberLoss loss() const override { return {.threshold = 3}; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 2> keys_;
  Eigen::RowVector3d across_;  // Level, in the body frame, and divided by the standard deviation.
};

}  // namespace otolith::estimator
