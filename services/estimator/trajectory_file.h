#pragma once

#include <filesystem>
#include <optional>

#include "common/files/trajectory.h"
#include "common/files/write_file.h"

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

}  // namespace otolith::estimator
