#pragma once

#include <filesystem>
#include <vector>

#include "common/files/stamped_table.h"
#include "common/files/trajectory.h"

namespace otolith {

// Whether `folder` is a sequence of the KITTI odometry benchmark.
bool IsKittiSequence(const std::filesystem::path& folder);

// Whether it is a drive of KITTI's raw data.
bool IsKittiDrive(const std::filesystem::path& folder);

// Of times.txt and timestamps.txt.
TableLayout KittiTimesLayout();

// A warning if such a file has not one row for each numbered file in `folder`. Otherwise empty.
std::string KittiMismatch(const TableExtent& times, const std::filesystem::path& folder);

// The true poses of camera 0, from poses.txt or the benchmark's own ../../poses/NN.txt. Empty if
// there is neither. A few bad rows of times.txt are reported and skipped. Throws InputError.
std::vector<StampedPose> ReadKittiTruth(const std::filesystem::path& folder,
                                        const WarningHandler& warn);

}  // namespace otolith
