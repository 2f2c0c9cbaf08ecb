#pragma once

#include <algorithm>
#include <chrono>
#include <deque>
#include <mutex>

#include "common/files/stamps.h"
#include "common/runtime/effort.h"
#include "services/ingest/sources/frame_assembler.h"

namespace otolith::ingest {

// Keeps decoding to a share of the time. Images that came faster than they could be decoded would
// otherwise queue up in their driver, where no one could drop them. Thread-safe.
class DecodeBudget {
 public:
  using Clock = EffortMeter::Clock;
  enum class Verdict { kDecode, kDropFrame, kDropPartner };

  // All images of a frame, which are within `tolerance` of each other, fare alike.
  Verdict Judge(Nanoseconds time, Nanoseconds tolerance = kFrameTolerance) {
    constexpr std::chrono::milliseconds kLongestLag{500};
    constexpr size_t kFramesKept = 8;  // More than one camera may lag behind another.
    const std::scoped_lock lock(mutex_);
    for (const auto& [frame, dropped] : recent_) {
      if (time >= frame - tolerance && time <= frame + tolerance)
        return dropped ? Verdict::kDropPartner : Verdict::kDecode;
    }
    const bool dropped = paid_until_ > Clock::now() + kLongestLag;
    recent_.emplace_back(std::clamp<Nanoseconds>(time, 0, kLatestTime), dropped);
    if (recent_.size() > kFramesKept) recent_.pop_front();
    return dropped ? Verdict::kDropFrame : Verdict::kDecode;
  }

  // An image was decoded from then until now.
  void Spend(Clock::time_point begin) {
    const std::scoped_lock lock(mutex_);
    effort_.AddSince(begin);
    paid_until_ = std::max(paid_until_, begin) + 3 * (Clock::now() - begin) / 2;
  }

  double image_ms() const {
    const std::scoped_lock lock(mutex_);
    return effort_.milliseconds();
  }

 private:
  mutable std::mutex mutex_;
  EffortMeter effort_;
  Clock::time_point paid_until_;
  std::deque<std::pair<Nanoseconds, bool>> recent_;  // Frames, and whether each was dropped.
};

}  // namespace otolith::ingest
