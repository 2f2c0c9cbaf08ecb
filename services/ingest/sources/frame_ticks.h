#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>

#include "common/sensors/image.h"

namespace otolith::ingest {

// Frames without images, which set the pace of the states where no camera does: for a rig that has
// none, and while only the wheels speak.
class FrameTicks {
 public:
  static constexpr Nanoseconds kPeriod = kSecond / 10;

  // From `first` to at most `last`, after those that it has.
  void Add(Nanoseconds first, Nanoseconds last);

  // Those that CameraSilence gives up to `end`. Each stream gives increasing times on the cameras'
  // clock, and then nothing.
  using Times = std::function<std::optional<Nanoseconds>()>;
  void AddInSilences(const Times& frames, const Times& wheel_samples, Nanoseconds end);

  std::uint32_t count() const { return count_; }
  void SkipThrough(Nanoseconds time);

  // The next one, if it comes before the next frame that has images, or there is none.
  std::optional<ImageFrame> NextBefore(std::optional<Nanoseconds> frame);

 private:
  struct Stretch {
    Nanoseconds next = 0;
    Nanoseconds last = 0;
  };

  Nanoseconds Pop();

  std::deque<Stretch> stretches_;
  std::uint32_t count_ = 0;
};

// Decides on the ticks for a time in which all cameras have fallen silent and the wheels go on.
// Recordings and live data share it, so that they give the same frames.
class CameraSilence {
 public:
  void AddFrame(Nanoseconds time);
  void AddWheelSample(Nanoseconds time);

  // Whether a silence until this time is more than a few dropped frames, and the wheels spoke in
  // it.
  bool NeedsTicks(Nanoseconds until) const;

  // The next tick, given that no camera has a further image before `until`.
  std::optional<Nanoseconds> NextTick(Nanoseconds until);

 private:
  void ForgetOldSamples();

  std::optional<Nanoseconds> last_frame_;
  Nanoseconds frame_period_ = 0;  // The shortest so far.
  Nanoseconds next_tick_ = 0;
  std::deque<Nanoseconds> wheel_samples_;
};

}  // namespace otolith::ingest
