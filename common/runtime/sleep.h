#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace otolith {

// These return false if a stop request cut the sleep short.
inline bool SleepUntil(std::chrono::steady_clock::time_point time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_until(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

inline bool SleepFor(std::chrono::milliseconds duration, const std::stop_token& stop) {
  return SleepUntil(std::chrono::steady_clock::now() + duration, stop);
}

inline void WaitForStop(const std::stop_token& stop) {
  while (SleepFor(std::chrono::hours(1), stop)) {
  }
}

}  // namespace otolith
