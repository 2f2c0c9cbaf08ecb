#include "common/files/kitti_layout.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/runtime/errors.h"

namespace otolith {

bool IsKittiSequence(const std::filesystem::path& folder) {
  std::error_code error;
  return is_directory(folder / "image_0", error) || is_directory(folder / "image_2", error);
}

bool IsKittiDrive(const std::filesystem::path& folder) {
  std::error_code error;
  return is_directory(folder / "oxts", error) || is_directory(folder / "image_00", error) ||
         is_directory(folder / "image_02", error);
}

TableLayout KittiTimesLayout() { return {{"time [s]"}, 0.1}; }

std::string KittiMismatch(const std::filesystem::path& times, const std::filesystem::path& folder) {
  std::ptrdiff_t rows = 0;
  for (TableReader table(times, KittiTimesLayout()); table.Next();) ++rows;
  const auto is_numbered = [](const std::filesystem::directory_entry& entry) {
    return entry.path().stem().string().find_first_not_of("0123456789") == std::string::npos;
  };
  std::error_code error;
  const auto files =
      std::ranges::count_if(std::filesystem::directory_iterator(folder, error), is_numbered);
  if (error || files == rows) return "";
  return fmt::format(
      "{}: it has {} rows, and {} has {} files. They are paired by their order, so a missing or "
      "surplus row gives all later files the wrong time",
      times.string(), rows, folder.string(), files);
}

std::vector<StampedPose> ReadKittiTruth(const std::filesystem::path& folder) {
  const std::filesystem::path sequence = canonical(folder);
  std::filesystem::path file = folder / "poses.txt";
  if (!exists(file)) file = sequence / "../../poses" / (sequence.filename().string() + ".txt");
  if (!exists(file)) return {};

  TableReader times(folder / "times.txt", KittiTimesLayout());
  TableReader table(
      file, {{"r11", "r12", "r13", "x", "r21", "r22", "r23", "y", "r31", "r32", "r33", "z"}});
  std::vector<StampedPose> poses;
  while (times.Next()) {
    if (!table.Next()) {
      throw InputError(
          file.string() +
          ": it has fewer rows than times.txt, so it is not known which pose is at which time");
    }
    Eigen::Matrix3d rotation;
    for (int row = 0; row < 3; ++row) rotation.row(row) = table.Vector(4 * row);
    if (!(rotation.transpose() * rotation).isIdentity(5e-3))
      table.Fail("this is not a rigid transform");
    // A bad time is a frame that the run has reported and skipped.
    const std::optional<Nanoseconds> time = times.TimeIfAny();
    if (!time || (!poses.empty() && *time <= poses.back().time)) continue;
    poses.push_back({*time,
                     {{table.Number(3), table.Number(7), table.Number(11)},
                      Eigen::Quaterniond(rotation).normalized()}});
  }
  return poses;
}

}  // namespace otolith
