#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "common/sensors/time.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Recovers the steady clock of a sensor whose stamps were taken on arrival, as the least-squares
// line through its stamps so far. It leaves the stamps alone if they are even already, and if the
// sensor really is irregular: then the line predicts the next stamp no better than the last does.
class SteadyClock {
 public:
  // `what` names the stamps in the one warning that `log`, which must outlive the clock, may get.
  SteadyClock(std::string what, const SkipLog& log) : what_(std::move(what)), log_(&log) {}

  // Whether the last stamp was moved.
  bool mending() const { return mending_; }
  double period_s() const { return period_; }

  // By how many periods the sensor has gone on if this is its next stamp. More than one stands for
  // dropped samples, and less takes back an earlier such guess.
  int TicksUntil(Nanoseconds stamp) const;

  // The time for the next stamp. Both increase strictly.
  Nanoseconds Mend(Nanoseconds stamp, int ticks);
  Nanoseconds Mend(Nanoseconds stamp) { return Mend(stamp, TicksUntil(stamp)); }

 private:
  struct Pace {
    double period = 0;
    bool bunched = false;
    bool even = false;
  };

  Pace RecentPace() const;
  double Slack() const;
  void BeginLine();
  void FollowLine(double step, int ticks);
  bool ShouldMend() const;

  std::string what_;
  const SkipLog* log_;
  std::optional<Nanoseconds> last_stamp_;
  Nanoseconds last_time_ = -1;
  std::uint64_t count_ = 0;
  std::uint64_t mended_ = 0;
  bool mending_ = false;

  // All of these are in seconds, or their square.
  std::deque<double> steps_;  // The recent ones between stamps.
  Pace pace_;
  double period_ = 0;  // 0 until there is a line.
  double lead_ = 0;    // The line less the last stamp.
  double fitted_ = 0;  // How many stamps the line rests on.
  double mean_miss_ = 0;
  double recent_miss_ = 0;
  // Mean square errors of the two predictions, and how many there have been.
  double by_line_ = 0;
  double by_last_ = 0;
  double judged_ = 0;
};

}  // namespace otolith::ingest
