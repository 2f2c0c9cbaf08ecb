#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <span>
#include <stop_token>

#include "common/sensors/imu.h"

namespace otolith::estimator {

// Hands IMU samples from the thread that receives them to the one that solves.
class ImuInbox {
 public:
  void Add(std::span<const ImuSample> samples) {
    const std::scoped_lock lock(mutex_);
    for (const ImuSample& sample : samples) buffer_.Add(sample);
    changed_.notify_all();
  }

  void Close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  // Returns false if the samples will never reach `time`, or on `stop`.
  bool WaitFor(Nanoseconds time, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, stop, [&] { return closed_ || buffer_.Reaches(time); });
    return buffer_.Reaches(time);
  }

  // A copy of the samples. Afterwards those before `needed_from` are gone.
  ImuBuffer Take(Nanoseconds needed_from) {
    const std::scoped_lock lock(mutex_);
    ImuBuffer copy = buffer_;
    buffer_.DiscardBefore(needed_from);
    return copy;
  }

  std::optional<Nanoseconds> oldest() const {
    const std::scoped_lock lock(mutex_);
    return buffer_.empty() ? std::nullopt : std::optional(buffer_.samples().front().time);
  }

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  ImuBuffer buffer_;
  bool closed_ = false;
};

}  // namespace otolith::estimator
