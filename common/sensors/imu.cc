#include "common/sensors/imu.h"

#include <algorithm>

namespace otolith {

bool ImuBuffer::Add(const ImuSample& sample) {
  constexpr size_t kCapacity = 120'000;  // Ten minutes at 200 Hz, for when no frames come.
  if (Reaches(sample.time)) return false;
  if (samples_.size() == kCapacity) DiscardBefore(samples_[1].time);
  samples_.push_back(sample);
  return true;
}

ImuSample ImuBuffer::At(Nanoseconds time) const {
  const auto after = std::ranges::lower_bound(samples_, time, {}, &ImuSample::time);
  if (after == samples_.end()) return {time, newest().gyro, newest().accel};
  if (after == samples_.begin() || after->time == time) return {time, after->gyro, after->accel};
  const ImuSample& before = *std::prev(after);
  const double s = Fraction(time, before.time, after->time);
  return {time, before.gyro + s * (after->gyro - before.gyro),
          before.accel + s * (after->accel - before.accel)};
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
