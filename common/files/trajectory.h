#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/files/table_log.h"
#include "common/files/table_reader.h"
#include "common/geometry/pose.h"
#include "common/sensors/time.h"

namespace otolith {

struct StampedPose {
  Nanoseconds time = 0;
  Pose world_from_body;
};

enum class TrajectoryFormat {
  kTum,    // time [s], x, y, z, qx, qy, qz, qw
  kEuroc,  // time [ns], x, y, z, qw, qx, qy, qz
};

// The layout for a TableReader, and the pose in its current row. A table may have positions alone,
// and its poses are then not turned.
TableLayout PoseLayout(TrajectoryFormat format);
StampedPose ParsePose(const TableReader& row, TrajectoryFormat format);

// Reads a file in either format, in increasing time. Throws InputError at any bad row.
std::vector<StampedPose> ReadTrajectory(const std::filesystem::path& file);

// The same for a user's file, which must have a pose. A few bad rows are reported and skipped.
std::vector<StampedPose> ReadTrajectory(const std::filesystem::path& file,
                                        const WarningHandler& warn);

// One line of a TUM file, with its line end.
std::string TumLine(const StampedPose& pose);

// "out/trajectory.tum" gives "out/trajectory_enu.tum".
inline std::filesystem::path EnuTrajectoryBeside(const std::filesystem::path& local) {
  return local.parent_path() / (local.stem().string() + "_enu" + local.extension().string());
}

// All nine decimals, exactly.
std::string FormatSeconds(Nanoseconds time);

}  // namespace otolith
