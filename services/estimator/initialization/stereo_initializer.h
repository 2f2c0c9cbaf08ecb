#pragma once

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// Finds a first window, at rest or in motion: stereo odometry for a moment, by triangulation and
// PnP, and then alignment with the IMU, if there is one.
class StereoInitializer {
 public:
  explicit StereoInitializer(Start start)
      : start_(std::move(start)), window_(start_.EmptyWindow()) {}

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);

  // Whether the last frame had stereo matches to work with.
  bool has_matches() const { return has_matches_; }
  const std::string& waiting_for() const { return waiting_for_; }

 private:
  void BeginAt(const FrameData& data);
  bool CheckMatches(const TrackedFrame& frame);
  std::optional<Window> Align();

  Start start_;
  FrameThinner thinner_;
  Window window_;
  bool has_matches_ = true;
  std::string waiting_for_;
  std::string disagreement_;  // What was wrong with the last alignment, if one has failed.
};

}  // namespace otolith::estimator
