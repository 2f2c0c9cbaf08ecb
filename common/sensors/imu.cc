#include "common/sensors/imu.h"

#include <algorithm>
#include <cmath>

namespace otolith {

bool ImuBuffer::Add(const ImuSample& sample) {
  constexpr size_t kCapacity = 120'000;  // Ten minutes at 200 Hz, for when no frames come.
  if (Reaches(sample.time)) return false;
  if (samples_.size() == kCapacity) DiscardBefore(samples_[1].time);
  constexpr Nanoseconds kLongestPeriod = 30 * kSecond / 1000;
  ImuSample marked = sample;
  marked.clipped |= ClippedAxes(sample);
  if (!empty()) {
    if (!ContinuesLine(sample)) memory_.last_measured = newest().time;
    if (sample.time - memory_.last_measured > kLongestPeriod)
      marked.gap = sample.time - memory_.last_measured;
  }
  samples_.push_back(marked);
  return true;
}

// Noise never lies on a straight line, so a logger has filled in a gap.
bool ImuBuffer::ContinuesLine(const ImuSample& sample) const {
  constexpr double kRounding = 1e-4;
  if (samples_.size() < 2) return false;
  const ImuSample& before = samples_[samples_.size() - 2];
  const double s = Fraction(newest().time, before.time, sample.time);
  for (int i = 0; i < 6; ++i) {
    const double change = sample.Axis(i) - before.Axis(i);
    if (std::abs(before.Axis(i) + s * change - newest().Axis(i)) >= kRounding * std::abs(change))
      return false;
  }
  return true;
}

// No calibration file states an IMU's range. But noise seldom repeats itself, so a large reading
// that does is clipped: at once if it is the largest so far, and otherwise after a few times. A
// coarse or slow sensor does repeat itself, which its other readings show, and needs a longer run.
std::uint8_t ImuBuffer::ClippedAxes(const ImuSample& sample) {
  constexpr double kLeastGyroRange = 1;
  constexpr double kLeastAccelRange = 9.9;
  constexpr int kTellingRepeats = 3;
  constexpr double kUnlikely = 1e-4;
  constexpr double kMemory = 16;  // Samples.
  const auto is_large = [&](int i) {
    return std::abs(sample.Axis(i)) >= (i < 3 ? kLeastGyroRange : kLeastAccelRange);
  };
  const auto repeats_last = [&](int i) { return !empty() && sample.Axis(i) == newest().Axis(i); };
  std::array<double, 2> chance{};  // Of a repeat, in the gyro and in the accelerometer.
  for (int i = 0; i < 6; ++i) {
    double& share = memory_.axes[i].repeat_share;
    // An exact 0 is a simulator's, and tells nothing of the resolution.
    if (!is_large(i) && sample.Axis(i) != 0) share += ((repeats_last(i) ? 1 : 0) - share) / kMemory;
    chance[i / 3] = std::max(chance[i / 3], share);
  }
  std::uint8_t clipped = 0;
  for (int i = 0; i < 6; ++i) {
    auto& [largest, range, repeats, repeat_share] = memory_.axes[i];
    const double size = std::abs(sample.Axis(i));
    repeats = is_large(i) && repeats_last(i) ? repeats + 1 : 0;
    if (size > largest) range = 0;
    largest = std::max(largest, size);
    const bool telling = repeats >= (size == largest ? 1 : kTellingRepeats) &&
                         std::pow(std::min(2 * chance[i / 3], 1.0), repeats) < kUnlikely;
    if (telling) range = size;
    if (is_large(i) && size == range) clipped |= 1 << i;
  }
  return clipped;
}

ImuSample ImuBuffer::At(Nanoseconds time) const {
  const auto after = std::ranges::lower_bound(samples_, time, {}, &ImuSample::time);
  if (after == samples_.end()) return {time, newest().gyro, newest().accel};
  ImuSample sample = *after;
  sample.time = time;
  if (after == samples_.begin() || after->time == time) return sample;
  const ImuSample& before = *std::prev(after);
  const double s = Fraction(time, before.time, after->time);
  sample.gyro = before.gyro + s * (after->gyro - before.gyro);
  sample.accel = before.accel + s * (after->accel - before.accel);
  return sample;
}

std::vector<ImuSample> ImuBuffer::Between(Nanoseconds begin, Nanoseconds end) const {
  std::vector<ImuSample> interval{At(begin)};
  for (auto sample = std::ranges::upper_bound(samples_, begin, {}, &ImuSample::time);
       sample != samples_.end() && sample->time < end; ++sample) {
    interval.push_back(*sample);
  }
  if (end > begin) interval.push_back(At(end));
  return interval;
}

void ImuBuffer::DiscardBefore(Nanoseconds time) {
  for (; samples_.size() > 1 && samples_[1].time <= time; ++discarded_) samples_.pop_front();
}

}  // namespace otolith
