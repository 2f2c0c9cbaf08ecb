#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <vector>

#include "common/files/trajectory.h"

namespace otolith::report {

struct Waypoint {
  double time_s = 0;  // From the first pose.
  int stretch = 0;    // Counts the epochs that have poses, from 0.
  Eigen::Vector3d estimate;
  std::optional<Eigen::Vector3d> truth;
};

// The numbers of the poses in a trajectory file at which a later epoch begins.
std::vector<size_t> ReadEpochStarts(const std::filesystem::path& trajectory);

// The estimate with the truth aligned to it. Unless all epochs are in `one_world`, each is fitted
// to the truth by itself, and so is moved into the frame of the first that could be.
std::vector<Waypoint> MakeCourse(std::span<const StampedPose> poses,
                                 std::span<const size_t> epoch_starts, bool one_world,
                                 std::span<const StampedPose> truth);

}  // namespace otolith::report
