#include "services/ingest/sources/frame_ticks.h"

#include <algorithm>

namespace otolith::ingest {

void FrameTicks::Add(Nanoseconds first, Nanoseconds last) {
  const Nanoseconds steps = (last - first) / kPeriod;
  count_ += steps + 1;
  if (stretches_.empty() || stretches_.back().last + kPeriod != first)
    stretches_.push_back({first});
  stretches_.back().last = first + steps * kPeriod;
}

void FrameTicks::AddInSilences(const Times& frames, const Times& wheel_samples, Nanoseconds end) {
  CameraSilence silence;
  std::optional<Nanoseconds> sample = wheel_samples();
  const auto fill = [&](Nanoseconds until) {
    const auto drain = [&] {
      while (const std::optional<Nanoseconds> tick = silence.NextTick(until)) Add(*tick, *tick);
    };
    drain();
    for (; sample && *sample <= until; sample = wheel_samples()) {
      silence.AddWheelSample(*sample);
      drain();
    }
  };
  while (const std::optional<Nanoseconds> frame = frames()) {
    fill(std::min(*frame, end));
    silence.AddFrame(*frame);
  }
  fill(end);
}

void FrameTicks::SkipThrough(Nanoseconds time) {
  for (; !stretches_.empty() && stretches_.front().next <= time; --count_) Pop();
}

std::optional<ImageFrame> FrameTicks::NextBefore(std::optional<Nanoseconds> frame) {
  if (stretches_.empty() || (frame && *frame <= stretches_.front().next)) return std::nullopt;
  return ImageFrame{Pop()};
}

Nanoseconds FrameTicks::Pop() {
  const Nanoseconds time = stretches_.front().next;
  stretches_.front().next += kPeriod;
  if (time == stretches_.front().last) stretches_.pop_front();
  return time;
}

void CameraSilence::AddFrame(Nanoseconds time) {
  const Nanoseconds step = time - last_frame_.value_or(time);
  frame_period_ = frame_period_ == 0 ? step : std::min(frame_period_, step);
  last_frame_ = time;
  next_tick_ = std::max(next_tick_, time + FrameTicks::kPeriod);
  ForgetOldSamples();
}

void CameraSilence::AddWheelSample(Nanoseconds time) {
  constexpr size_t kMostKept = 20'000;  // For when neither frames nor IMU samples come.
  wheel_samples_.push_back(time);
  if (wheel_samples_.size() > kMostKept) wheel_samples_.pop_front();
  ForgetOldSamples();
}

bool CameraSilence::NeedsTicks(Nanoseconds until) const {
  // The IMU bridges a shorter one unaided, and a slow camera is not silent between its frames.
  constexpr Nanoseconds kShortest = kSecond / 4;
  constexpr int kFewestPeriods = 3;
  if (!last_frame_ || wheel_samples_.empty()) return false;
  const Nanoseconds length = until - *last_frame_;
  return length > kShortest && length / kFewestPeriods > frame_period_;
}

std::optional<Nanoseconds> CameraSilence::NextTick(Nanoseconds until) {
  constexpr Nanoseconds kPeriod = FrameTicks::kPeriod;
  if (!NeedsTicks(until)) return std::nullopt;
  const Nanoseconds wait = std::max<Nanoseconds>(wheel_samples_.front() - next_tick_, 0);
  const Nanoseconds tick = next_tick_ + (wait + kPeriod - 1) / kPeriod * kPeriod;
  if (tick + kPeriod / 2 > until) return std::nullopt;  // It would crowd the next frame.
  next_tick_ = tick + kPeriod;
  ForgetOldSamples();
  return tick;
}

void CameraSilence::ForgetOldSamples() {
  // Ticks go on for this long after a sample, which suits wheels down to 2 Hz.
  constexpr Nanoseconds kReach = kSecond / 2;
  while (!wheel_samples_.empty() && wheel_samples_.front() + kReach <= next_tick_)
    wheel_samples_.pop_front();
}

}  // namespace otolith::ingest
