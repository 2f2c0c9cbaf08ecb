#include "common/files/trajectory.h"

#include <fmt/core.h>

#include <cmath>

#include "common/files/stamped_table.h"
#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

// A first stamp that would be centuries after 1970 in seconds is in nanoseconds. One that starts
// near zero tells nothing, and then the file's name decides.
TrajectoryFormat FormatOf(const std::filesystem::path& file) {
  constexpr size_t kBadRowsPassed = 5;
  TableReader table(file, {{"timestamp", "x"}, 0, 1});
  if (!table.Next()) return TrajectoryFormat::kTum;
  // A sequence begins at the identity.
  if (table.width() == 12 && std::abs(Parse<double>(table.FirstCell()).value_or(0) - 1) < 1e-6 &&
      file.extension() == ".txt") {
    throw InputError(
        file.string() +
        ": these are KITTI's poses, which have no times; give their sequence's folder");
  }
  // A bad first row is for the reader to report.
  while (table.IsBlank(0) || !Parse<double>(table.Text(0))) {
    if (table.row_index() >= kBadRowsPassed || !table.Next()) return TrajectoryFormat::kTum;
  }
  const bool whole = table.Text(0).find_first_not_of("0123456789") == std::string::npos;
  const bool euroc = whole && (table.Number(0) > 1e10 || file.extension() == ".csv");
  return euroc ? TrajectoryFormat::kEuroc : TrajectoryFormat::kTum;
}

}  // namespace

TableLayout PoseLayout(TrajectoryFormat format) {
  constexpr double kPeriod = 0.1;
  constexpr int kQuaternion = 4;
  if (format == TrajectoryFormat::kTum) {
    return {{"timestamp [s]", "tx [m]", "ty [m]", "tz [m]", "qx", "qy", "qz", "qw"},
            kPeriod,
            kQuaternion,
            true};
  }
  return {{"timestamp [ns]", "p_RS_R_x [m]", "p_RS_R_y [m]", "p_RS_R_z [m]", "q_RS_w []",
           "q_RS_x []", "q_RS_y []", "q_RS_z []"},
          kPeriod,
          kQuaternion,
          true};
}

StampedPose ParsePose(const TableReader& row, TrajectoryFormat format) {
  const bool tum = format == TrajectoryFormat::kTum;
  const Nanoseconds time = row.Time();
  const Eigen::Vector3d position = row.Vector(1);
  if (!row.Has(4) && !row.Has(7)) return {time, {position, Eigen::Quaterniond::Identity()}};
  Eigen::Quaterniond rotation;
  rotation.vec() = row.Vector(tum ? 4 : 5);
  rotation.w() = row.Number(tum ? 7 : 4);
  if (std::abs(rotation.norm() - 1) > 0.02) {
    row.Fail(fmt::format("the quaternion has length {:.3g}, not 1", rotation.norm()));
  }
  return {time, {position, rotation.normalized()}};
}

std::vector<StampedPose> ReadTrajectory(const std::filesystem::path& file) {
  const TrajectoryFormat format = FormatOf(file);
  std::vector<StampedPose> poses;
  for (TableReader table(file, PoseLayout(format)); table.Next();) {
    const StampedPose pose = ParsePose(table, format);
    if (!poses.empty() && pose.time <= poses.back().time)
      table.Fail("the time is not later than that of the row before");
    poses.push_back(pose);
  }
  return poses;
}

std::vector<StampedPose> ReadTrajectory(const std::filesystem::path& file,
                                        const WarningHandler& warn) {
  const TrajectoryFormat format = FormatOf(file);
  const auto parse = [format](const TableReader& row) { return ParsePose(row, format); };
  return ReadSoundRows<StampedPose>(file, PoseLayout(format), parse, warn);
}

std::string TumLine(const StampedPose& pose) {
  const auto& [p, q] = pose.world_from_body;
  return fmt::format("{} {:.9f} {:.9f} {:.9f} {:.9f} {:.9f} {:.9f} {:.9f}\n",
                     FormatSeconds(pose.time), p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w());
}

std::string FormatSeconds(Nanoseconds time) {
  return fmt::format("{}{}.{:09}", time < 0 ? "-" : "", std::abs(time / kSecond),
                     std::abs(time % kSecond));
}

}  // namespace otolith
