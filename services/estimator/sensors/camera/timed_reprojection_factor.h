#pragma once

#include <array>

#include "services/estimator/sensors/camera/reprojection_factor.h"

namespace otolith::estimator {

// When a frame's images were taken, if the time offset is not what it was thought to be.
struct Exposure {
  double assumed_offset_s = 0;        // With this offset they were taken at the frame's time.
  Vector6d twist = Vector6d::Zero();  // The body's velocity and turn rate then, in its own frame.

  // The body when they were taken, in the body at the frame's time.
  Pose Shift(double offset_s) const { return Plus({}, (offset_s - assumed_offset_s) * twist); }
};

// A reprojection that also depends on the time offset, which is its last key. Each new frame is
// placed at the latest estimate, so the shift shrinks to where a constant twist is exact.
class TimedReprojectionFactor final : public Factor {
 public:
  TimedReprojectionFactor(ReprojectionFactor untimed, Exposure exposure);

  FactorKind kind() const override { return FactorKind::kReprojection; }
  std::span<const Key> keys() const override { return {keys_.data(), untimed_.keys().size() + 1}; }
  int residual_size() const override { return 2; }
  HuberLoss loss() const override { return untimed_.loss(); }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  ReprojectionFactor untimed_;
  Exposure exposure_;
  std::array<Key, 5> keys_;
};

}  // namespace otolith::estimator
