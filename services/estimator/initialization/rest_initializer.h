#pragma once

#include <deque>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// Finds a first window for one camera that stands still, as a drone's does before it arms. Its
// landmarks are at assumed distances, so it has the scale of the first motion only roughly.
class RestInitializer {
 public:
  explicit RestInitializer(Start start) : start_(std::move(start)) {}

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);

 private:
  bool LooksTheSame(const TrackedFrame& a, const TrackedFrame& b) const;
  std::optional<NavState> StateAtRest() const;

  Start start_;
  FrameThinner thinner_;
  std::deque<FrameData> frames_;  // Each looks as the first does.
};

}  // namespace otolith::estimator
