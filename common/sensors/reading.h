#pragma once

#include <array>
#include <deque>
#include <variant>

#include "common/sensors/fix.h"
#include "common/sensors/wheel.h"

namespace otolith {

// What an aiding sensor says about one instant. Unlike images and IMU samples, readings may come
// late or not at all, and nothing waits for them.
using Reading = std::variant<Fix, WheelSample>;

inline Nanoseconds TimeOf(const Reading& reading) {
  return std::visit([](const auto& one) { return one.time; }, reading);
}

inline Nanoseconds ReceivedAt(const Reading& reading) {
  return std::visit([](const auto& one) { return one.received; }, reading);
}

inline void SetReceived(Nanoseconds time, Reading& reading) {
  std::visit([&](auto& one) { one.received = time; }, reading);
}

// The readings that wait for a frame.
struct ReadingQueue {
  enum Source { kGnss, kIns, kWheel, kSources };

  std::deque<Reading> readings;  // In the order in which they were received.
  std::array<Nanoseconds, kSources> newest{-1, -1, -1};  // The time of each source's last one.

  // Ignores one that is not later than its source's last, as after a restart of the sender.
  void Add(Reading reading);
  void DiscardReceivedBefore(Nanoseconds time);
};

}  // namespace otolith
