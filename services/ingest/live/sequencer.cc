#include "services/ingest/live/sequencer.h"

#include <fmt/core.h>

#include "common/runtime/errors.h"

namespace otolith::ingest {
namespace {

constexpr size_t kMostHeldFrames = 32;
constexpr size_t kMostHeldItems = 20'000;  // Of samples, and of readings.

}  // namespace

Sequencer::Sequencer(const Rig& rig, const ReplayOptions& options, Nanoseconds skip_through,
                     Sink& sink, SkipLog& log)
    : has_imu_(rig.has_imu()),
      has_cameras_(!rig.cameras.empty()),
      time_offset_(FromSeconds(rig.time_offset_s)),
      options_(options),
      skip_through_(skip_through),
      sink_(sink),
      log_(log) {
  if (has_cameras_ && skip_through >= 0) silence_.AddFrame(skip_through);
}

void Sequencer::Add(std::span<const ImuSample> samples) {
  for (const ImuSample& sample : samples) {
    samples_.push_back(sample);
    newest_ = sample.time;
    if (has_cameras_) continue;
    for (next_tick_ = next_tick_.value_or(sample.time); *next_tick_ <= sample.time;
         *next_tick_ += FrameTicks::kPeriod) {
      if (sample.time - *next_tick_ > kSecond) next_tick_ = sample.time;  // After a gap.
      Queue({*next_tick_});
    }
  }
  Advance();
  while (samples_.size() > kMostHeldItems) samples_.pop_front();
}

bool Sequencer::Add(ImageFrame frame) {
  if (frame.time <= skip_through_) return true;
  AddTicks(frame.time);
  silence_.AddFrame(frame.time);
  if (frame.time <= last_frame_) return false;
  Queue(std::move(frame));
  return true;
}

void Sequencer::Hear(Nanoseconds stamp) {
  camera_lag_ = std::max<Nanoseconds>(newest_.value_or(0) - time_offset_ - stamp, 0);
}

std::optional<Nanoseconds> Sequencer::SilentUntil() const {
  // How much more than usual an image may lag. A lossless pipeline has no hurry.
  const Nanoseconds patience = options_.rate ? kSecond / 10 : 3 * kSecond;
  if (!newest_) return std::nullopt;
  const Nanoseconds until = *newest_ - time_offset_ - camera_lag_ - patience;
  return silence_.NeedsTicks(until) ? std::optional(until) : std::nullopt;
}

void Sequencer::FillSilence() {
  if (const std::optional<Nanoseconds> until = SilentUntil()) AddTicks(*until);
}

void Sequencer::AddTicks(Nanoseconds until) {
  while (const std::optional<Nanoseconds> tick = silence_.NextTick(until)) Queue({*tick});
}

void Sequencer::Queue(ImageFrame frame) {
  if (frame.time <= skip_through_) return;
  last_frame_ = frame.time;
  frame.stamp = frame.stamp.value_or(frame.time);
  frame.time += time_offset_;
  if (!has_imu_) {
    samples_.push_back({frame.time});
    newest_ = frame.time;
  }
  frames_.push_back(std::move(frame));
  Advance();
  if (frames_.size() > kMostHeldFrames) SkipFrame();
}

Reading Sequencer::Add(Reading reading) {
  constexpr Nanoseconds kSameClock = 60 * kSecond;
  const Nanoseconds time = TimeOf(reading);
  if (newest_ && std::abs(time - *newest_) >= kSameClock) {
    throw InputError(
        fmt::format("its time is {:.3g} s from the other sensors'; stamp all by one clock",
                    ToSeconds(time - *newest_)));
  }
  SetReceived(std::max(time, newest_.value_or(-1) + 1), reading);
  if (std::holds_alternative<WheelSample>(reading)) silence_.AddWheelSample(time - time_offset_);
  readings_.push_back(reading);
  if (readings_.size() > kMostHeldItems) readings_.pop_front();
  Advance();
  return reading;
}

void Sequencer::Finish() {
  if (newest_) AddTicks(*newest_ - time_offset_);
  Advance();
  while (!frames_.empty()) SkipFrame();
}

void Sequencer::Advance() {
  if (!begun_ && !Begin()) return;
  for (; !readings_.empty(); readings_.pop_front()) sink_.OnReading(readings_.front());
  if (!samples_.empty()) sink_.OnImu({samples_.begin(), samples_.end()});
  samples_.clear();
  for (; !frames_.empty() && frames_.front().time <= newest_; frames_.pop_front())
    sink_.OnFrame(frames_.front());
}

// The samples begin with the last one that is not after the first frame.
bool Sequencer::Begin() {
  while (!frames_.empty() && !samples_.empty() && frames_.front().time < samples_.front().time)
    SkipFrame();
  if (frames_.empty() || newest_ < frames_.front().time) return false;
  const Nanoseconds begin = std::min(options_.imu_from.value_or(kLatestTime), frames_.front().time);
  while (samples_.size() > 1 && samples_[1].time <= begin) samples_.pop_front();
  return begun_ = true;
}

void Sequencer::SkipFrame() {
  constexpr Nanoseconds kTelling = 5 * kSecond;
  const Nanoseconds ahead = frames_.front().time - newest_.value_or(frames_.front().time);
  frames_.pop_front();
  log_.FrameWithoutImu();
  if (!begun_ && std::abs(ahead) > kTelling && !std::exchange(clock_doubted_, true)) {
    log_.Note(
        fmt::format("the cameras' stamps are {:.4g} s {} the IMU's; stamp both by one clock, or "
                    "give the time offset in the calibration",
                    ToSeconds(std::abs(ahead)), ahead > 0 ? "ahead of" : "behind"));
  }
}

}  // namespace otolith::ingest
