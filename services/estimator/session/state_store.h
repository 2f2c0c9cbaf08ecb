#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <span>

#include "services/estimator/window/estimate.h"

namespace otolith::estimator {

struct ServedState {
  Estimate estimate;
  Eigen::Vector3d gyro = Eigen::Vector3d::Zero();  // As measured.
  Nanoseconds frame_time = 0;                      // Of the newest frame that it rests on.
  std::uint32_t epoch = 0;
  std::uint32_t skipped = 0;
};

// The estimator between two frames.
struct Snapshot {
  Window window;
  ServedState state;   // Of the window's newest frame.
  std::string run_id;  // Of the run that the window's track ids belong to.
};

// The recent frames' states and IMU samples, for any number of readers. Thread-safe.
//
// Writers only append. Readers copy the little they need, and propagate on their own thread, so
// they cannot hold a writer up, and cost nothing while there are none.
class StateStore {
 public:
  // A reader's place in a stream.
  struct Cursor {
    bool imu_rate = false;
    std::optional<Nanoseconds> after;   // It begins after this if it can, and else at the newest.
    std::optional<std::uint64_t> next;  // Counts frames or samples.
    std::optional<ServedState> last;    // Propagation goes on from here, not from its frame again.
  };

  explicit StateStore(Nanoseconds history) : history_(history) {}

  void AddImu(std::span<const ImuSample> samples);
  void AddFrame(const Estimate& estimate, std::uint32_t epoch);
  void ForgetFrames();
  // Nothing is propagated beyond the last frame any more, and the next frame begins a new history.
  void MarkLost();

  // Nothing more will be added, so readers need not wait.
  void Close();

  // These throw PreconditionError while there is no frame, and Latest also while it is lost.
  ServedState Latest() const;
  ServedState At(Nanoseconds time) const;  // Also throws OutOfRangeError.

  // That of Latest, without the work of propagating it. Gives nothing while there is no frame.
  std::optional<Health> LatestHealth() const;

  // The next state of a stream. Gives nothing if there is none within `patience`.
  std::optional<ServedState> Next(Cursor& cursor, std::chrono::milliseconds patience) const;

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Stored {
    Estimate estimate;
    std::uint32_t epoch = 0;
    Nanoseconds time() const { return estimate.state.time; }
  };

  Nanoseconds NewestTime() const;
  std::pair<std::uint64_t, std::uint64_t> Available(bool imu_rate) const;
  Nanoseconds TimeAt(std::uint64_t index, bool imu_rate) const;
  std::uint32_t Place(Cursor& cursor) const;
  ServedState Compute(Nanoseconds time, Lock lock,
                      const std::optional<ServedState>& last = {}) const;

  const Nanoseconds history_;
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  ImuBuffer imu_;
  std::deque<Stored> frames_;
  std::uint64_t frames_discarded_ = 0;
  bool lost_ = false;
  bool closed_ = false;
};

}  // namespace otolith::estimator
