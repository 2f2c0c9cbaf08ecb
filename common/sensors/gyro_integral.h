#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "common/sensors/imu.h"

namespace otolith {

// Gives the gyro's mean over any interval at once.
class GyroIntegral {
 public:
  // There are at least two samples, and they outlive it.
  explicit GyroIntegral(std::span<const ImuSample> samples)
      : samples_(samples), sums_{Eigen::Vector3d::Zero()} {
    for (size_t i = 1; i < samples.size(); ++i) {
      const double seconds = ToSeconds(samples[i].time - samples[i - 1].time);
      sums_.emplace_back(sums_.back() + seconds * (samples[i - 1].gyro + samples[i].gyro) / 2);
    }
  }

  Eigen::Vector3d Mean(Nanoseconds begin, Nanoseconds end) const {
    return (Until(end) - Until(begin)) / ToSeconds(end - begin);
  }

 private:
  Eigen::Vector3d Until(Nanoseconds time) const {
    const auto after = std::ranges::lower_bound(samples_, time, {}, &ImuSample::time);
    const size_t i = std::clamp<size_t>(after - samples_.begin(), 1, samples_.size() - 1);
    return sums_[i - 1] +
           Fraction(time, samples_[i - 1].time, samples_[i].time) * (sums_[i] - sums_[i - 1]);
  }

  std::span<const ImuSample> samples_;
  std::vector<Eigen::Vector3d> sums_;
};

}  // namespace otolith
