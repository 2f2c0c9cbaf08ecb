#include "services/ingest/stamps/imu_clock.h"

#include <algorithm>

namespace otolith::ingest {

std::optional<ImuSample> ImuClock::Next() {
  constexpr size_t kLargestBunch = 64;
  if (waiting_.empty()) return std::nullopt;
  int ticks = clock_.TicksUntil(waiting_.front().time);
  if (bunch_left_ > 0) {
    --bunch_left_;
    ticks = 1;
  } else if (ticks > 1 && clock_.mending()) {
    size_t last = 0;
    while (last + 1 < std::min(waiting_.size(), kLargestBunch) &&
           ToSeconds(waiting_[last + 1].time - waiting_[last].time) < 0.6 * clock_.period_s())
      ++last;
    if (last + 1 == waiting_.size() && last + 1 < kLargestBunch && !ended_) return std::nullopt;
    bunch_left_ = last;
    ticks = std::max(clock_.TicksUntil(waiting_[last].time) - static_cast<int>(last), 1);
  }
  ImuSample sample = waiting_.front();
  waiting_.pop_front();
  sample.time = clock_.Mend(sample.time, ticks);
  return sample;
}

}  // namespace otolith::ingest
