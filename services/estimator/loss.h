#pragma once

#include "services/estimator/window/estimate.h"

namespace otolith::estimator {

// What outlasts a loss: the last pose that was good, which the gyro goes on turning.
class LastGood {
 public:
  explicit LastGood(const Estimate& estimate)
      : estimate_(estimate),
        rotation_(estimate.state.world_from_body.rotation),
        time_(estimate.state.time) {}

  void Follow(const FrameData& data);
  // Moves a new window's world until its newest frame is there, and says how certain that is.
  void Place(Window& window) const;

 private:
  Estimate estimate_;         // Only its attitude has changed since its time.
  Eigen::Matrix3d rotation_;  // As it was then.
  Nanoseconds time_;
  double turned_ = 0;  // rad, in all.
};

// Remembers what has lately been amiss with the input, to tell the likeliest cause of a loss.
class LossAdvisor {
 public:
  void Note(const FrameData& data);
  std::string Advise(const Window& window) const;

 private:
  // When it last happened.
  std::optional<Nanoseconds> gap_;
  std::optional<Nanoseconds> clipped_;
  std::optional<Nanoseconds> few_tracks_;
};

}  // namespace otolith::estimator
