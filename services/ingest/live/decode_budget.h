#pragma once

#include <algorithm>
#include <chrono>
#include <mutex>

#include "common/runtime/effort.h"
#include "services/ingest/sources/frame_reader.h"

namespace otolith::ingest {

// Keeps decoding to a share of the time. Images that came faster than they could be decoded would
// otherwise queue up in their driver, where no one could drop them. Thread-safe.
class DecodeBudget {
 public:
  using Clock = EffortMeter::Clock;
  enum class Verdict { kDecode, kDropFrame, kDropPartner };

  // Both images of a frame fare alike.
  Verdict Judge(Nanoseconds time) {
    constexpr std::chrono::milliseconds kLongestLag{500};
    const std::scoped_lock lock(mutex_);
    if (time >= last_time_ - kPairTolerance && time <= last_time_ + kPairTolerance)
      return last_dropped_ ? Verdict::kDropPartner : Verdict::kDecode;
    last_time_ = std::clamp<Nanoseconds>(time, 0, kLatestTime);
    last_dropped_ = paid_until_ > Clock::now() + kLongestLag;
    return last_dropped_ ? Verdict::kDropFrame : Verdict::kDecode;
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
  Nanoseconds last_time_ = -kSecond;
  bool last_dropped_ = false;
};

}  // namespace otolith::ingest
