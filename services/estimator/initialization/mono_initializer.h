#pragma once

#include <deque>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// Finds a first window with one camera alone: structure from motion over the last seconds,
// alignment with the IMU, and a solve of both together, whose covariance tells if the scale is
// known.
class MonoInitializer {
 public:
  explicit MonoInitializer(Start start) : start_(std::move(start)) {}

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);

  const std::string& waiting_for() const { return waiting_for_; }

 private:
  std::optional<Window> FindStructure();
  std::optional<Window> MakeMetric(Window window);
  bool KnowsScale(Window& window);

  Start start_;
  FrameThinner thinner_;
  std::deque<FrameData> frames_;
  int camera_ = 0;  // The one that is being tried.
  std::string waiting_for_ = "a few more frames";
};

}  // namespace otolith::estimator
