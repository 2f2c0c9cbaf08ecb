#pragma once

#include <optional>
#include <vector>

#include "services/tracker/tracker.h"

namespace otolith::check {

// The mean angular velocity of a camera, in its own frame, between two of its images.
struct Turn {
  Nanoseconds begin = 0;
  Nanoseconds end = 0;
  Eigen::Vector3d rate;
};

// Measures how a camera turns from its images and lens alone, since all else is in doubt.
class TurnMeter {
 public:
  TurnMeter(const Camera& camera, const TrackerSettings& settings);

  void Add(Nanoseconds time, const Image& image);

  const std::vector<Turn>& turns() const { return turns_; }
  int blind() const { return blind_; }  // Intervals that had too few tracks.

 private:
  std::optional<Eigen::Quaterniond> RotationTo(const TrackedFrame& frame) const;

  std::shared_ptr<const Lens> lens_;
  tracker::Tracker tracker_;
  std::optional<TrackedFrame> earlier_;
  std::vector<Turn> turns_;
  int blind_ = 0;
};

}  // namespace otolith::check
