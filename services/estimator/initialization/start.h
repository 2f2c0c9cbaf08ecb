#pragma once

#include <optional>

#include "services/estimator/window/window.h"

namespace otolith::estimator {

// What every way of initializing works from.
struct Start {
  Rig rig;
  EstimatorSettings settings;
  Belief belief;

  Window EmptyWindow() const { return {rig, settings, belief.calibration}; }

  // Makes a window whose states are known ready for its first solve.
  void Anchor(Window& window) const;
};

// Leaves frames out, and hands on what they had.
class FrameThinner {
 public:
  // Gives the frame if it is `wanted` and at least `spacing` after the last one that was given.
  std::optional<FrameData> Add(const FrameData& data, Nanoseconds spacing, bool wanted = true);

 private:
  std::optional<FrameData> left_out_;
  std::optional<Nanoseconds> last_given_;
};

}  // namespace otolith::estimator
