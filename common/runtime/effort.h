#pragma once

#include <chrono>

namespace otolith {

// The time that some recurring work has lately taken.
class EffortMeter {
 public:
  using Clock = std::chrono::steady_clock;

  // The work began then, and has just ended.
  void AddSince(Clock::time_point begin) {
    constexpr double kWeight = 0.05;
    const double taken = std::chrono::duration<double, std::milli>(Clock::now() - begin).count();
    milliseconds_ += (milliseconds_ == 0 ? 1 : kWeight) * (taken - milliseconds_);
  }

  double milliseconds() const { return milliseconds_; }

 private:
  double milliseconds_ = 0;
};

// For a thread that computes for milliseconds on end. Threads that only pass a message on then get
// its core at once, while its share of the processor stays the same. It needs Linux 6.12, and
// otherwise does nothing. Threads that it starts later inherit this.
void GiveWayToShortTasks();

}  // namespace otolith
