#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>

#include "common/runtime/effort.h"
#include "otolith/v1/prior.pb.h"
#include "otolith/v1/status.pb.h"
#include "services/estimator/estimator.h"
#include "services/estimator/session/inbox.h"
#include "services/estimator/session/state_store.h"
#include "services/estimator/session/status_board.h"

namespace otolith::estimator {

// All that a restarted estimator needs.
struct Checkpoint {
  std::shared_ptr<const Snapshot> snapshot;  // Null after a reset or a seed.
  Inbox::Content inputs;
  v1::Status status;
  v1::Progress progress;
  std::optional<v1::PriorFile> seed;
  bool is_change = false;  // Whether a client's reset or import has led to it.
};

// Hears of each control call that succeeds, before it returns and before the next frame.
// `last_frame` is the last one that was processed.
class ControlListener {
 public:
  virtual ~ControlListener() = default;
  virtual void OnPause(bool paused, std::optional<Nanoseconds> last_frame) = 0;
  // After a reset or an import. The checkpoint lacks its progress.
  virtual void OnChange(Checkpoint change, std::optional<Nanoseconds> last_frame) = 0;
};

// An estimator as several threads share it: the pipeline feeds it, and clients read and control it.
//
// Readers of states and the status never wait for a solve. Control calls take their turn between
// two frames, and so does the first reader of a frame's snapshot, which is copied only if it is
// wanted.
class Session {
 public:
  enum class Imported { kResumed = 1, kReplaced, kSeeded };  // As in ImportPriorResponse.Effect.

  explicit Session(const EstimatorSettings& settings);

  const EstimatorSettings& settings() const { return settings_; }

  // From the pipeline. Start comes first, and throws InputError if an import was for another rig.
  void Start(const Rig& rig, const std::string& run_id);
  void AddImu(std::span<const ImuSample> samples);
  void AddReading(const Reading& reading) { inbox_.Add(reading); }
  void EndImu() { inbox_.Close(); }
  // Returns false if the samples that the time offset asks for beyond the frame's are still to
  // come.
  bool AwaitLaterImu(const TrackedFrame& frame, std::chrono::milliseconds patience);
  // Waits for the frame's IMU samples, and while paused.
  std::optional<ServedState> Process(const TrackedFrame& frame, const std::stop_token& stop);
  // `error` is empty unless the stream failed.
  void Finish(const std::string& error);

  // Between two frames. Gives nothing while a successor could not go on exactly from here.
  std::optional<Checkpoint> TakeCheckpoint();
  // For a successor, right after Start. Without a checkpoint it begins an epoch of its own.
  void Restore(const Checkpoint& checkpoint);
  void BeginEpoch(std::uint32_t epoch);
  // If paused, it still takes the frames up to `last_frame`, as its predecessor had.
  void RestorePause(bool paused, std::optional<Nanoseconds> last_frame);
  // Control calls wait while the result lives.
  [[nodiscard]] std::unique_lock<std::mutex> DeferControl() {
    return std::unique_lock(control_mutex_);
  }
  void SetListener(ControlListener* listener);  // It may be null.

  // For readers. The status lacks the other stages and the address.
  v1::Status status() const { return board_.Read(); }
  const StateStore& states() const { return states_; }
  std::shared_ptr<const Snapshot> snapshot() const;  // Throws PreconditionError if there is none.

  // Between two frames, shows the window and its epoch. The first is null while there is none.
  void Inspect(const std::function<void(const Window*, std::uint32_t)>& look) const;

  // Control. Each throws InputError, and has then changed nothing.
  void SetPaused(bool paused);
  void Reset();
  Imported Import(const v1::PriorFile& file, bool seed);

 private:
  // What a snapshot has beside the window.
  struct Newest {
    ServedState state;
    std::string run_id;
  };

  std::unique_lock<std::mutex> TakeTurn() const;
  Imported TakeImport(const v1::PriorFile& file, bool seed);
  void NoteChange(std::optional<v1::PriorFile> seed);
  void Forget();
  bool Initialized() const { return estimator_ && estimator_->window() != nullptr; }
  void RequireUnfinished() const;
  void RequireImuSince(Nanoseconds time) const;
  void ResumeFrom(const Snapshot& snapshot);
  void Publish(std::optional<Newest> newest);
  void TakeUpResumed();
  void BeginAnew(std::optional<Geodetic> origin = {});
  void NoteLoss();
  void Report(const TrackedFrame& frame, bool has_pose);

  const EstimatorSettings settings_;
  Inbox inbox_;
  StateStore states_;
  StatusBoard board_;
  std::atomic<Nanoseconds> shift_ = 0;  // As in Estimator, for the next frame.

  std::mutex control_mutex_;  // Taken before the turn.

  // Held during a solve.
  mutable std::mutex turn_mutex_;
  mutable std::condition_variable_any turn_;
  mutable std::atomic<int> waiting_controllers_ = 0;
  ControlListener* listener_ = nullptr;
  bool paused_ = false;
  std::optional<Nanoseconds> pause_after_;  // The frames up to this one pass even so.
  std::optional<Nanoseconds> last_frame_;
  bool started_ = false;
  std::optional<Rig> rig_;  // Before Start, that of an import.
  std::string run_id_;
  std::optional<Estimator> estimator_;
  Belief seed_;
  bool just_resumed_ = false;
  std::optional<Nanoseconds> served_until_;
  std::uint32_t epoch_ = 0;
  std::uint32_t highest_epoch_ = 0;  // An import may go back to an earlier one.
  EffortMeter effort_;

  // Held only briefly.
  mutable std::mutex published_mutex_;
  std::optional<Newest> newest_;  // Changed only in a turn.
  mutable std::shared_ptr<const Snapshot> snapshot_;
};

}  // namespace otolith::estimator
