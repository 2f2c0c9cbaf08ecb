#pragma once

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <span>
#include <stop_token>
#include <vector>

#include "common/sensors/fix.h"
#include "common/sensors/imu.h"

namespace otolith::estimator {

// Hands IMU samples and fixes from the thread that receives them to the one that solves.
class Inbox {
 public:
  struct Content {
    ImuBuffer imu;
    std::vector<Fix> fixes;
    std::array<Nanoseconds, 2> last_fix{-1, -1};  // The newest time from each Fix::Source.
  };

  // What comes again after a restart is ignored.

  void Add(std::span<const ImuSample> samples) {
    const std::scoped_lock lock(mutex_);
    for (const ImuSample& sample : samples) buffer_.Add(sample);
    changed_.notify_all();
  }

  void Add(Fix fix) {
    constexpr size_t kCapacity = 60'000;  // For when no frames come.
    const std::scoped_lock lock(mutex_);
    Nanoseconds& last = last_fix_[static_cast<size_t>(fix.source)];
    if (fix.time <= last) return;
    last = fix.time;
    if (!fixes_.empty()) fix.received = std::max(fix.received, fixes_.back().received);
    if (fixes_.size() == kCapacity) fixes_.pop_front();
    fixes_.push_back(std::move(fix));
  }

  void Close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  bool Reaches(Nanoseconds time) const {
    const std::scoped_lock lock(mutex_);
    return buffer_.Reaches(time);
  }

  // Returns false if the samples will never reach `time`, or on `stop`.
  bool WaitFor(Nanoseconds time, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, stop, [&] { return closed_ || buffer_.Reaches(time); });
    return buffer_.Reaches(time);
  }

  // A copy of the samples and fixes. Afterwards those from before `needed_from` are gone.
  Content Take(Nanoseconds needed_from) {
    const std::scoped_lock lock(mutex_);
    Content copy{buffer_, {fixes_.begin(), fixes_.end()}, last_fix_};
    buffer_.DiscardBefore(needed_from);
    while (!fixes_.empty() && fixes_.front().received < needed_from) fixes_.pop_front();
    return copy;
  }

  Content Copy() { return Take(-1); }

  void Restore(const Content& content) {
    const std::scoped_lock lock(mutex_);
    buffer_ = content.imu;
    fixes_.assign(content.fixes.begin(), content.fixes.end());
    last_fix_ = content.last_fix;
  }

  std::optional<Nanoseconds> oldest() const {
    const std::scoped_lock lock(mutex_);
    return buffer_.empty() ? std::nullopt : std::optional(buffer_.samples().front().time);
  }

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  ImuBuffer buffer_;
  std::deque<Fix> fixes_;
  std::array<Nanoseconds, 2> last_fix_{-1, -1};
  bool closed_ = false;
};

}  // namespace otolith::estimator
