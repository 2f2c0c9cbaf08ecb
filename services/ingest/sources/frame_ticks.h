#pragma once

#include <optional>

#include "common/sensors/image.h"

namespace otolith::ingest {

// Frames without images, which set the pace of the states for a rig that has no camera.
class FrameTicks {
 public:
  static constexpr Nanoseconds kPeriod = kSecond / 10;

  FrameTicks(Nanoseconds first, Nanoseconds last)
      : next_(first), last_(last), count_((last - first) / kPeriod + 1) {}

  std::uint32_t count() const { return count_; }

  void SkipThrough(Nanoseconds time) {
    for (; next_ <= std::min(time, last_); next_ += kPeriod) --count_;
  }

  std::optional<ImageFrame> Next() {
    if (next_ > last_) return std::nullopt;
    next_ += kPeriod;
    return ImageFrame{next_ - kPeriod};
  }

 private:
  Nanoseconds next_;
  Nanoseconds last_;
  std::uint32_t count_;
};

}  // namespace otolith::ingest
