#pragma once

#include <deque>
#include <optional>

#include "common/sensors/imu.h"
#include "services/ingest/stamps/steady_clock.h"

namespace otolith::ingest {

// Mends the stamps of IMU samples. Among jittery stamps, a late one may follow a gap or lead a
// bunch that was held up. Only such a sample waits, until the first after its bunch tells which.
class ImuClock {
 public:
  // `log` must outlive it.
  explicit ImuClock(const SkipLog& log) : clock_("the IMU's stamps", log) {}

  void Add(const ImuSample& sample) { waiting_.push_back(sample); }
  // No more will come.
  void End() { ended_ = true; }

  // Gives nothing while it needs another sample.
  std::optional<ImuSample> Next();

 private:
  SteadyClock clock_;
  std::deque<ImuSample> waiting_;
  size_t bunch_left_ = 0;
  bool ended_ = false;
};

}  // namespace otolith::ingest
