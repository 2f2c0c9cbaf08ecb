#pragma once

#include <filesystem>
#include <vector>

#include "common/files/trajectory.h"

namespace otolith {

// Whether `folder` is a sequence of the KITTI odometry benchmark.
bool IsKittiSequence(const std::filesystem::path& folder);

// The true poses of camera 0, from poses.txt or the benchmark's own ../../poses/NN.txt. Empty if
// there is neither. Throws InputError.
std::vector<StampedPose> ReadKittiTruth(const std::filesystem::path& folder);

}  // namespace otolith
