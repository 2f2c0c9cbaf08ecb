#include "services/ingest/stamps/steady_clock.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/geometry/median.h"

namespace otolith::ingest {
namespace {

// The pace is taken from this many steps, every so often, and first after that many.
constexpr size_t kRecentSteps = 48;
constexpr std::uint64_t kPaceEvery = 8;
// Less jitter does no harm, and no sensor that is taken samples so fast.
constexpr double kHarmlessJitter = 0.25e-3;  // s
// A crystal keeps its rate for longer than this, but a stalled sensor may lose its phase.
constexpr double kLineMemory = 20;    // s
constexpr double kLongestGap = 2;     // s
constexpr double kErrorMemory = 256;  // Stamps.
constexpr double kMissMemory = 32;
// With pure jitter the line's squared error is half the last stamp's, and otherwise more than it.
constexpr double kMostErrorRatio = 0.9;
// If the last few stamps lie to one side by this many times the jitter, the sensor has changed its
// pace, as a camera does for a long exposure. The line then rests on the last few alone.
constexpr double kFewStamps = 4;
constexpr double kChangeOfPace = 1.5;
constexpr std::uint64_t kWorthAWarning = 30;  // Mended stamps.

double MeanOfSteps(const std::vector<double>& steps) {
  return std::reduce(steps.begin(), steps.end()) / static_cast<double>(steps.size());
}

}  // namespace

int SteadyClock::TicksUntil(Nanoseconds stamp) const {
  if (period_ == 0) return 1;
  const double miss =
      std::min(ToSeconds(stamp - last_stamp_.value()), kLongestGap) - lead_ - period_;
  return std::abs(miss) <= Slack() ? 1 : 1 + static_cast<int>(std::lround(miss / period_));
}

Nanoseconds SteadyClock::Mend(Nanoseconds stamp, int ticks) {
  if (last_stamp_) {
    const double step = ToSeconds(stamp - *last_stamp_);
    if (step >= kLongestGap) {
      steps_.clear();
      count_ = 0;
      period_ = 0;
    } else {
      if (steps_.size() == kRecentSteps) steps_.pop_front();
      steps_.push_back(step);
      if (period_ > 0) FollowLine(step, ticks);
      if (++count_ % kPaceEvery == 0) BeginLine();
    }
  }
  last_stamp_ = stamp;
  mending_ = ShouldMend();
  if (mending_ && ++mended_ == kWorthAWarning) {
    log_->Note(fmt::format(
        "{} jitter by {:.1f} ms about a steady {:.4g} Hz, and are evened out; if the sensor "
        "really is that irregular, set ingest.mend_stamps=false",
        what_, 1000 * std::sqrt(by_line_), 1 / period_));
  }
  return last_time_ = mending_ ? std::max(stamp + FromSeconds(lead_),
                                          last_time_ + 1 + FromSeconds(period_ / 4))
                               : std::max(stamp, last_time_ + 1);
}

SteadyClock::Pace SteadyClock::RecentPace() const {
  constexpr double kLongStep = 1.75;  // Medians.
  std::vector<double> steps(steps_.begin(), steps_.end());
  const double median = Median(steps);
  const auto share = [&](const auto& counts) {
    return static_cast<double>(std::ranges::count_if(steps, counts)) /
           static_cast<double>(steps.size());
  };
  const auto is_long = [&](double step) { return step > kLongStep * median; };
  const auto is_whole = [&](double step) {
    return std::abs(std::remainder(step, median)) < std::min(kHarmlessJitter, median / 10);
  };
  // Long steps are gaps if they are rare or whole multiples, and otherwise part the bunches.
  const bool tight = Quantile(steps, 0.25) < kHarmlessJitter;
  const bool even = !tight && share(is_whole) > 0.9;
  const bool bunched = tight || (!even && share(is_long) > 0.2);
  if (!bunched) std::erase_if(steps, is_long);
  return {MeanOfSteps(steps), tight, even};
}

// How far a stamp may be from the line and still be of the next tick.
double SteadyClock::Slack() const { return std::max(period_ / 2, 4 * std::sqrt(by_line_)); }

// If there is none, or the sensor has changed its rate.
void SteadyClock::BeginLine() {
  pace_ = RecentPace();
  const double allowed = period_ / 8 + 8 * std::sqrt(by_line_) / static_cast<double>(steps_.size());
  if (period_ > 0 && std::abs(pace_.period - period_) < allowed) return;
  period_ = pace_.period;
  lead_ = mean_miss_ = recent_miss_ = judged_ = by_last_ = 0;
  fitted_ = 4;
  for (const double step : steps_) {
    const double error = pace_.bunched ? step - period_ : std::remainder(step, period_);
    by_last_ += error * error / static_cast<double>(steps_.size());
  }
  by_line_ = by_last_ / 2;
}

// The gains are those of the least-squares line through `fitted_` evenly spaced points.
void SteadyClock::FollowLine(double step, int ticks) {
  double miss = step - lead_ - ticks * period_;
  const double usual = std::clamp(miss, -Slack(), Slack());
  recent_miss_ += (usual - recent_miss_) / kFewStamps;
  if (!pace_.bunched && std::abs(recent_miss_) > kChangeOfPace * std::sqrt(by_last_ / 2)) {
    fitted_ = std::min(fitted_, 2 * kFewStamps);
    recent_miss_ = 0;
  }
  const double n = fitted_ = std::min(fitted_ + 1, std::max(kLineMemory / period_, kMissMemory));
  const double gain = 2 * (2 * n - 1) / (n * (n + 1));

  const double weight = 1 / std::min(++judged_ + kPaceEvery, kErrorMemory);
  const double by_last = std::clamp(step - ticks * period_, -2 * Slack(), 2 * Slack());
  by_line_ += weight * (usual * usual * (n < kMissMemory ? 1 : 1 - gain) - by_line_);
  by_last_ += weight * (by_last * by_last - by_last_);

  // Where the jitter hides a dropped sample, all stamps since are a period late.
  mean_miss_ += (usual - mean_miss_) / kMissMemory;
  if (n > 4 * kMissMemory && std::abs(mean_miss_) > 0.6 * period_ + std::sqrt(by_line_) / 8) {
    miss -= std::copysign(period_, mean_miss_);
    mean_miss_ -= std::copysign(period_, mean_miss_);
  }
  lead_ = gain * usual - miss;
  period_ = std::max(period_ + 6 / (n * (n + 1)) * usual, period_ / 2);
}

bool SteadyClock::ShouldMend() const {
  return period_ > 0 && judged_ >= kPaceEvery && !pace_.even &&
         by_line_ > kHarmlessJitter * kHarmlessJitter &&
         (pace_.bunched || by_line_ < kMostErrorRatio * by_last_);
}

}  // namespace otolith::ingest
