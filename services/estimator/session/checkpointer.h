#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <future>
#include <mutex>

#include "services/estimator/session/session.h"

namespace otolith::estimator {

// Keeps the last two checkpoints in a folder. One thread uses it, and any may ask for its status.
class Checkpointer {
 public:
  // Makes the folder. Throws InputError.
  Checkpointer(std::filesystem::path folder, const EstimatorSettings& settings);

  // Offers `restore` the checkpoints of this run, newest first, until it does not throw InputError.
  // Returns whether it took one. Those of another run are moved into a new subfolder.
  bool Restore(const std::string& run_id, const std::function<void(const Checkpoint&)>& restore);

  // Whether the last one is written, and is about a second old or of another epoch.
  bool IsDue(std::uint32_t epoch) const;

  // Writes it on another thread. A failure is reported, and leaves the earlier ones as they were.
  // `release` is called once both checkpoints cover what this one does.
  void Save(Checkpoint checkpoint, std::function<void()> release);
  void Wait() const;

  v1::CheckpointStatus status() const;

 private:
  using Clock = std::chrono::steady_clock;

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
