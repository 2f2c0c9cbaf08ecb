#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <future>
#include <mutex>

#include "services/estimator/session/checkpoint_file.h"

namespace otolith::estimator {

// Keeps in a folder the last two checkpoints, and what control calls have left. One thread restores
// and saves checkpoints, one at a time saves the rest, and any may ask for the status.
class Checkpointer {
 public:
  // Makes the folder. Throws InputError.
  Checkpointer(std::filesystem::path folder, const EstimatorSettings& settings);

  // Offers `restore` the checkpoints of this run, newest first, until it does not throw InputError.
  // None is from before the last change, which comes last. Returns whether it took one. Those of
  // another run are moved into a new subfolder.
  bool Restore(const std::string& run_id, const std::function<void(const Checkpoint&)>& restore);

  // Whether the last one is written, and is about a second old or of another epoch.
  bool IsDue(std::uint32_t epoch) const;

  // Writes it on another thread. A failure is reported, and leaves the earlier ones as they were.
  // `release` is called once both checkpoints cover what this one does.
  void Save(Checkpoint checkpoint, std::function<void()> release);
  void Wait() const;

  // These are on the disk when they return, or else the status tells why not. One that is saved
  // without a run's id belongs to the run that comes next. Of a pause, only `paused` and the
  // progress count.
  void SaveChange(const Checkpoint& change);
  void SavePause(const v1::Checkpoint& pause);
  std::optional<v1::Checkpoint> LastPause() const;
  void ForgetChange() const;
  void ForgetPause() const;

  v1::CheckpointStatus status() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Saved {
    std::filesystem::path path;
    v1::PriorFile file;
    bool is_change = false;
  };

  std::vector<Saved> FindSaved(const std::string& run_id);
  void SaveNow(const char* name, const v1::PriorFile& file);
  void Write(const Checkpoint& checkpoint, std::function<void()> release);

  const std::filesystem::path folder_;
  const EstimatorSettings settings_;
  Clock::time_point due_;
  std::uint32_t epoch_ = 0;  // Of the last one.
  std::function<void()> release_last_;
  mutable std::mutex mutex_;
  v1::CheckpointStatus status_;
  std::future<void> writing_;
};

}  // namespace otolith::estimator
