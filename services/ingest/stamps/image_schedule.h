#pragma once

#include <optional>

#include "common/sensors/time.h"

namespace otolith::ingest {

// Chooses the frames whose images are used, so that they are a period apart. The others go on as
// stale, and the IMU gives them their poses. The choice depends on the stamps alone.
class ImageSchedule {
 public:
  ImageSchedule() = default;
  // With 0, every frame is chosen. Stamps jitter, and so a frame may be a little early.
  explicit ImageSchedule(Nanoseconds period) : least_step_(period - period / 10) {}

  // Call it for every frame, in increasing time.
  bool Choose(Nanoseconds stamp) {
    if (stamp < due_) return false;
    first_ = first_.value_or(stamp);
    if (least_step_ > 0 && stamp - *first_ >= kOpening) due_ = stamp + least_step_;
    return true;
  }

  // No coming frame before this stamp will be chosen.
  Nanoseconds due() const { return due_; }

 private:
  // All of the first frames are chosen, for as long as a stereo pair needs to give a first pose.
  static constexpr Nanoseconds kOpening = 24 * kSecond / 100;

  Nanoseconds least_step_ = 0;
  std::optional<Nanoseconds> first_;
  Nanoseconds due_ = 0;
};

}  // namespace otolith::ingest
