#pragma once

#include <filesystem>
#include <optional>

#include "common/files/trajectory.h"
#include "common/files/write_file.h"
#include "services/estimator/window/estimate.h"

namespace otolith::estimator {

// The TUM file of a run. An earlier one at the same path stays until there is a first pose.
class TrajectoryFile {
 public:
  // If an earlier file holds the pose `resumed_from`, its lines up to that one are kept.
  TrajectoryFile(std::filesystem::path file, std::optional<StampedPose> resumed_from)
      : file_(std::move(file)), resumed_from_(std::move(resumed_from)) {}

  // A comment line marks where the epoch, and with it the world frame, changes.
  void Append(const StampedPose& pose, std::uint32_t epoch);

 private:
  std::uintmax_t BytesToKeep() const;

  std::filesystem::path file_;
  std::optional<StampedPose> resumed_from_;
  std::optional<OutputFile> output_;
  std::optional<std::uint32_t> epoch_;
};

// The local trajectory and, once there is a global pose, the one in ENU beside it.
class Trajectories {
 public:
  Trajectories(const std::filesystem::path& local, const std::optional<Estimate>& resumed_from);

  void Append(const Estimate& estimate, std::uint32_t epoch);

 private:
  TrajectoryFile local_;
  TrajectoryFile global_;
  std::optional<std::filesystem::path>
      outdated_;  // An earlier run's ENU file, which goes with its local one.
};

}  // namespace otolith::estimator
