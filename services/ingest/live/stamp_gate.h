#pragma once

#include <fmt/core.h>

#include <optional>
#include <utility>

#include "common/files/stamps.h"
#include "common/runtime/errors.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Lets one sensor's stamps through if they increase. One wild stamp must not make all later ones
// look backward, and there is no looking ahead here. So a leap counts only when a second stamp
// follows it.
class StampGate {
 public:
  void RefuseBefore(Nanoseconds time) { earliest_ = time; }

  // Throws InputError for a stamp that does not pass.
  void Pass(Nanoseconds time) {
    if (time < 0 || time > kLatestTime)
      throw InputError(fmt::format("the time {} is out of range", time));
    if (time < earliest_)
      throw InputError(
          fmt::format("the time {} is long before the estimator's; if the sensors' clock has begun "
                      "anew, restart the whole pipeline",
                      time));
    if (last_ && time <= *last_) throw InputError(WhyOutOfOrder(time, *last_));
    const std::optional<Nanoseconds> leap = std::exchange(leap_, std::nullopt);
    if (last_ && !Follows(time, *last_) && !(leap && Follows(time, *leap))) {
      leap_ = time;
      throw InputError(
          fmt::format("the time {} leaps {:.3g} s ahead", time, ToSeconds(time - *last_)));
    }
    last_ = time;
  }

 private:
  static bool Follows(Nanoseconds time, Nanoseconds earlier) {
    constexpr Nanoseconds kLongestStep = 60 * kSecond;
    return time > earlier && time - earlier <= kLongestStep;
  }

  Nanoseconds earliest_ = 0;
  std::optional<Nanoseconds> last_;
  std::optional<Nanoseconds> leap_;
};

}  // namespace otolith::ingest
