#pragma once

#include <optional>
#include <string>

#include "services/estimator/initialization/stereo_initializer.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {

// Tracks and inertial data in, states out. Its results depend on its input alone.
class Estimator {
 public:
  // Begins by initializing.
  Estimator(const Rig& rig, const EstimatorSettings& settings, const BiasBelief& biases = {});

  // Goes on from a window.
  Estimator(Window window, const EstimatorSettings& settings);

  // `imu` must reach from the last frame's time to this one's. Gives nothing before initialization,
  // and for a frame that is not later than the last. If the window's newest frame comes again, as
  // in a replay, its tracks take up their landmarks. Throws if the estimate is no longer finite.
  std::optional<Estimate> Process(const TrackedFrame& frame, const ImuBuffer& imu);

  // Its variables must be the window's. With `first_estimates`, its points become theirs.
  void ReplacePrior(Prior prior, bool first_estimates);

  // For when another tracker takes over, whose ids mean other points.
  void ForgetTracks() { window_.value().tracked.clear(); }

  // Null before initialization.
  const Window* window() const { return window_ ? &*window_ : nullptr; }

  // What initialization waits for. Empty after it.
  std::string waiting_for() const { return window_ ? "" : initializer_.waiting_for(); }

 private:
  EstimatorSettings settings_;
  StereoInitializer initializer_;
  std::optional<Window> window_;
  std::optional<Nanoseconds> time_;
};

}  // namespace otolith::estimator
