#pragma once

#include <chrono>
#include <deque>
#include <string>

#include "otolith/v1/status.pb.h"

namespace otolith::cli {

// Those that were estimated, dropped or skipped.
std::uint32_t FramesDone(const v1::Status& status);

// "tracking  120/600 frames  41 frames/s, 2.1x real time  0:12 left", with the speed measured since
// an `earlier` status, `seconds` ago. With a mapper it also tells whether the robot is located.
std::string ProgressText(const v1::Status& status, const v1::Status& earlier, double seconds);

// Shows a run's progress on standard error: on a terminal as one line that is redrawn, and
// otherwise as a line every few seconds.
class ProgressLine {
 public:
  // If `logged`, its lines go through the log, even on a terminal.
  explicit ProgressLine(bool logged);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void Update(const v1::Status& status);

 private:
  using Clock = std::chrono::steady_clock;

  bool logged_;
  bool terminal_;
  Clock::time_point next_line_;
  std::deque<std::pair<Clock::time_point, v1::Status>> recent_;
};

}  // namespace otolith::cli
