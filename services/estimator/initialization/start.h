#pragma once

#include <optional>

#include "services/estimator/sensors/camera/calibration.h"
#include "services/estimator/sensors/frame_data.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {

// What is believed before any data: from the settings, a seed, or the epoch before.
struct Belief {
  BiasBelief biases;
  CalibrationBelief calibration;
};

// What every way of initializing works from.
struct Start {
  Rig rig;
  EstimatorSettings settings;
  Belief belief;

  // Without frames, and with the believed extrinsics, fixed for now.
  Window EmptyWindow() const;

  // Gives a window whose states are known its first prior, and frees the calibration.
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
