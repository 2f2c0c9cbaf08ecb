#pragma once

#include <filesystem>
#include <map>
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

  // The file is this run's, from before a restart. Its poses stay, and only later ones are added.
  // Returns where its epochs begin. Those of a file that may lack some poses are taken from
  // `marks`.
  using EpochMarks = std::map<Nanoseconds, std::uint32_t>;
  EpochMarks Continue(EpochMarks marks);

  // A comment line marks where the epoch, and with it the world frame, changes. Lines that cannot
  // be written wait in memory. It throws if very many do, or the file cannot be made at all.
  void Append(const StampedPose& pose, std::uint32_t epoch);
  void Flush();

  // Why lines are waiting. Empty if none is.
  const std::string& error() const { return error_; }

 private:
  struct Kept {
    std::uintmax_t bytes = 0;
    std::optional<std::uint32_t> epoch;
    std::optional<Nanoseconds> until;  // The time of a predecessor's last pose.
  };

  Kept LinesThrough(const StampedPose& pose) const;

  std::filesystem::path file_;
  std::optional<StampedPose> resumed_from_;
  std::optional<Kept> written_;
  std::optional<OutputFile> output_;
  std::string waiting_;
  std::string error_;
};

// The local trajectory and, once there is a global pose, the one in ENU beside it.
class Trajectories {
 public:
  // With an empty path nothing is written.
  Trajectories(const std::filesystem::path& local, const std::optional<Estimate>& resumed_from);

  void Continue(std::uint32_t first_epoch);
  void Append(const Estimate& estimate, std::uint32_t epoch);
  void Flush();
  const std::string& error() const {
    return local_.error().empty() ? global_.error() : local_.error();
  }

 private:
  bool wanted_;
  TrajectoryFile local_;
  TrajectoryFile global_;
  // An earlier run's ENU file, which goes with its local one.
  std::optional<std::filesystem::path> outdated_;
};

}  // namespace otolith::estimator
