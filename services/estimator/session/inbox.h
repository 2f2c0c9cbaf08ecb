#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <span>
#include <stop_token>

#include "common/sensors/imu.h"
#include "common/sensors/reading.h"

namespace otolith::estimator {

// Hands IMU samples and readings from the thread that receives them to the one that solves.
class Inbox {
 public:
  struct Content {
    ImuBuffer imu;
    ReadingQueue queue;
  };

  // What comes again after a restart is ignored.

  void Add(std::span<const ImuSample> samples) {
    const std::scoped_lock lock(mutex_);
    for (const ImuSample& sample : samples) content_.imu.Add(sample);
    changed_.notify_all();
  }

  void Add(Reading reading) {
    const std::scoped_lock lock(mutex_);
    content_.queue.Add(std::move(reading));
  }

  void Close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  bool Reaches(Nanoseconds time) const {
    const std::scoped_lock lock(mutex_);
    return content_.imu.Reaches(time);
  }

  // Returns false if the samples will never reach `time`, or on `stop`.
  bool WaitFor(Nanoseconds time, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, stop, [&] { return closed_ || content_.imu.Reaches(time); });
    return content_.imu.Reaches(time);
  }

  // Returns false if they may yet reach it, but have not within `patience`.
  bool WaitFor(Nanoseconds time, std::chrono::milliseconds patience) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, patience, [&] { return closed_ || content_.imu.Reaches(time); });
  }

  // A copy. Afterwards what is from before `needed_from` is gone.
  Content Take(Nanoseconds needed_from) {
    const std::scoped_lock lock(mutex_);
    Content copy = content_;
    content_.imu.DiscardBefore(needed_from);
    content_.queue.DiscardReceivedBefore(needed_from);
    return copy;
  }

  Content Copy() { return Take(-1); }

  void Restore(const Content& content) {
    const std::scoped_lock lock(mutex_);
    content_ = content;
  }

  std::optional<Nanoseconds> oldest() const {
    const std::scoped_lock lock(mutex_);
    return content_.imu.empty() ? std::nullopt : std::optional(content_.imu.samples().front().time);
  }

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  Content content_;
  bool closed_ = false;
};

}  // namespace otolith::estimator
