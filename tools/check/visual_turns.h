#pragma once

#include <optional>
#include <vector>

#include "services/tracker/tracker.h"

namespace otolith::check {

// How a camera moved between two of its images, in its frame at the first.
struct Turn {
  Nanoseconds begin = 0;
  Nanoseconds end = 0;
  Eigen::Vector3d rate;     // The mean angular velocity.
  Eigen::Vector3d heading;  // The direction of travel. At rest it is arbitrary.
};

// Measures how a camera turns from its images and lens alone, since all else is in doubt.
class TurnMeter {
 public:
  TurnMeter(const Camera& camera, const TrackerSettings& settings);

  void Add(Nanoseconds time, const Image& image);

  const std::vector<Turn>& turns() const { return turns_; }
  int blind() const { return blind_; }  // Intervals that had too few tracks.

 private:
  std::optional<Pose> MotionTo(const TrackedFrame& frame) const;

  std::shared_ptr<const Lens> lens_;
  tracker::Tracker tracker_;
  std::optional<TrackedFrame> earlier_;
  std::vector<Turn> turns_;
  int blind_ = 0;
};

}  // namespace otolith::check
