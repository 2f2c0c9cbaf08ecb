#include "services/estimator/session/state_store.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "services/estimator/session/errors.h"

namespace otolith::estimator {
namespace {

// Adds to `state` a fraction of what the prediction for the next frame missed, so that the path
// follows the IMU and yet passes through both frames.
void BlendInError(const NavState& predicted, const NavState& next, double fraction,
                  NavState& state) {
  state.world_from_body = Plus(state.world_from_body,
                               fraction * Minus(next.world_from_body, predicted.world_from_body));
  state.velocity += fraction * (next.velocity - predicted.velocity);
  state.biases += fraction * (next.biases - predicted.biases);
}

// The global pose grows as much less certain as the local one, on its worst axis.
void Widen(const Matrix15d& before, const Matrix15d& after, GlobalEstimate& global) {
  for (const int row : {kPositionRow, kRotationRow}) {
    const double growth = (after - before).diagonal().segment<3>(row).maxCoeff();
    global.covariance.diagonal().segment<3>(row).array() += std::max(growth, 0.0);
  }
}

}  // namespace

void StateStore::AddImu(std::span<const ImuSample> samples) {
  const Lock lock(mutex_);
  for (const ImuSample& sample : samples) imu_.Add(sample);
  changed_.notify_all();
}

void StateStore::AddFrame(const Estimate& estimate, std::uint32_t epoch) {
  const Lock lock(mutex_);
  if (std::exchange(lost_, false)) frames_discarded_ += std::exchange(frames_, {}).size();
  frames_.push_back({estimate, epoch});
  for (; frames_.size() > 1 && frames_[1].time() <= estimate.state.time - history_;
       ++frames_discarded_) {
    frames_.pop_front();
  }
  imu_.DiscardBefore(frames_.front().time());
  changed_.notify_all();
}

void StateStore::ForgetFrames() {
  const Lock lock(mutex_);
  frames_discarded_ += std::exchange(frames_, {}).size();
}

void StateStore::MarkLost() {
  const Lock lock(mutex_);
  lost_ = true;
}

void StateStore::Close() {
  const Lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
}

ServedState StateStore::Latest() const {
  Lock lock(mutex_);
  if (lost_) throw PreconditionError(kLost);
  const Nanoseconds time = NewestTime();
  return Compute(time, std::move(lock));
}

std::optional<Health> StateStore::LatestHealth() const {
  const Lock lock(mutex_);
  if (frames_.empty()) return std::nullopt;
  return lost_ ? Health::kLost : frames_.back().estimate.HealthAt(NewestTime());
}

ServedState StateStore::At(Nanoseconds time) const {
  Lock lock(mutex_);
  const Nanoseconds newest = NewestTime();
  if (time < frames_.front().time() || time > newest) {
    throw OutOfRangeError(fmt::format("{} ns is outside the history, which is from {} to {} ns",
                                      time, frames_.front().time(), newest));
  }
  return Compute(time, std::move(lock));
}

std::optional<ServedState> StateStore::Next(Cursor& cursor,
                                            std::chrono::milliseconds patience) const {
  Lock lock(mutex_);
  std::uint32_t missed = 0;
  const auto ready = [&] {
    const auto [first, end] = Available(cursor.imu_rate);
    if (!cursor.next && first < end) missed = Place(cursor);
    return first < end && cursor.next < end;
  };
  changed_.wait_for(lock, patience, [&] { return closed_ || ready(); });
  if (!ready()) return std::nullopt;

  const std::uint64_t wanted = cursor.next.value_or(0);
  const std::uint64_t index = std::max(wanted, Available(cursor.imu_rate).first);
  cursor.next = index + 1;
  const Nanoseconds time = TimeAt(index, cursor.imu_rate);
  cursor.last = Compute(time, std::move(lock), cursor.last);
  cursor.last->skipped = missed + (index - wanted);
  return cursor.last;
}

Nanoseconds StateStore::NewestTime() const {
  if (frames_.empty()) throw PreconditionError(kNotInitialized);
  return !lost_ && imu_.Reaches(frames_.back().time()) ? imu_.newest().time : frames_.back().time();
}

// The numbers of the first frame or sample that has a state, and of the one after the last.
std::pair<std::uint64_t, std::uint64_t> StateStore::Available(bool imu_rate) const {
  if (!imu_rate || frames_.empty()) return {frames_discarded_, frames_discarded_ + frames_.size()};
  const std::deque<ImuSample>& samples = imu_.samples();
  const auto first =
      std::ranges::lower_bound(samples, frames_.front().time(), {}, &ImuSample::time);
  const auto end = std::ranges::upper_bound(samples, NewestTime(), {}, &ImuSample::time);
  return {imu_.discarded() + (first - samples.begin()), imu_.discarded() + (end - samples.begin())};
}

Nanoseconds StateStore::TimeAt(std::uint64_t index, bool imu_rate) const {
  return imu_rate ? imu_.samples()[index - imu_.discarded()].time
                  : frames_[index - frames_discarded_].time();
}

// Places a new cursor among the states, of which there must be one. Returns about how many that it
// asks for are from before the history.
std::uint32_t StateStore::Place(Cursor& cursor) const {
  const auto [first, end] = Available(cursor.imu_rate);
  const auto time_at = [&](std::uint64_t index) { return TimeAt(index, cursor.imu_rate); };
  std::uint64_t index = end - 1;
  while (cursor.after && index > first && time_at(index - 1) > *cursor.after) --index;
  cursor.next = index;
  if (!cursor.after || index > first || first == end - 1) return 0;
  const double period =
      static_cast<double>(time_at(end - 1) - time_at(first)) / static_cast<double>(end - 1 - first);
  const double gap = static_cast<double>(time_at(first)) - static_cast<double>(*cursor.after);
  return static_cast<std::uint32_t>(std::clamp<double>(std::round(gap / period) - 1, 0, INT32_MAX));
}

// `time` is within the history. Releases the lock before it integrates.
ServedState StateStore::Compute(Nanoseconds time, Lock lock,
                                const std::optional<ServedState>& last) const {
  const auto next = std::ranges::upper_bound(frames_, time, {}, &Stored::time);
  const Stored& frame = *std::prev(next);
  const bool goes_on = next == frames_.end() && last && last->frame_time == frame.time() &&
                       last->estimate.state.time >= frame.time();
  const Estimate before = goes_on ? last->estimate : frame.estimate;
  const Nanoseconds start = before.state.time;
  ServedState served{.estimate = before, .frame_time = frame.time(), .epoch = frame.epoch};
  if (imu_.empty()) return served;
  served.gyro = imu_.At(time).gyro;
  if (time == start) return served;

  const std::optional<Estimate> after =
      next == frames_.end() ? std::nullopt : std::optional(next->estimate);
  const std::vector<ImuSample> so_far = imu_.Between(start, time);
  const std::vector<ImuSample> rest = imu_.Between(time, after ? after->state.time : time);
  lock.unlock();

  Preintegration interval(so_far, before.state.biases, before.model);
  served.estimate.state = interval.Predict(before.state);
  if (after) {
    const double fraction = Fraction(time, start, after->state.time);
    interval.Extend(rest);
    BlendInError(interval.Predict(before.state), after->state, fraction, served.estimate.state);
    served.estimate.covariance += fraction * (after->covariance - before.covariance);
    served.estimate.global = after->global;
    served.estimate.stamp = after->stamp;
    served.frame_time = after->state.time;
  } else {
    served.estimate.covariance = interval.PredictCovariance(before.state, before.covariance);
    if (served.estimate.global)
      Widen(before.covariance, served.estimate.covariance, *served.estimate.global);
  }
  return served;
}

}  // namespace otolith::estimator
