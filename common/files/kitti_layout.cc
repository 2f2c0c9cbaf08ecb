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

std::string KittiMismatch(const TableExtent& times, const std::filesystem::path& folder) {
  const std::ptrdiff_t rows = times.rows + times.bad_rows;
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
      times.file.string(), rows, folder.string(), files);
}

std::vector<StampedPose> ReadKittiTruth(const std::filesystem::path& folder,
                                        const WarningHandler& warn) {
  const std::filesystem::path sequence = canonical(folder);
  std::filesystem::path file = folder / "poses.txt";
  if (!exists(file)) file = sequence / "../../poses" / (sequence.filename().string() + ".txt");
  if (!exists(file)) return {};

  struct Stamp {
    Nanoseconds time;
    size_t row;  // A pose is in the same row of its own file.
  };
  const auto parse = [](const TableReader& row) { return Stamp{row.Time(), row.row_index()}; };
  TableReader table(
      file, {{"r11", "r12", "r13", "x", "r21", "r22", "r23", "y", "r31", "r32", "r33", "z"}});
  std::vector<StampedPose> poses;
  for (const Stamp& stamp :
       ReadSoundRows<Stamp>(folder / "times.txt", KittiTimesLayout(), parse, warn)) {
    do {
      if (!table.Next()) {
        throw InputError(
            file.string() +
            ": it has fewer rows than times.txt, so it is not known which pose is at which time");
      }
    } while (table.row_index() < stamp.row);
    Eigen::Matrix3d rotation;
    for (int row = 0; row < 3; ++row) rotation.row(row) = table.Vector(4 * row);
    if (!(rotation.transpose() * rotation).isIdentity(5e-3))
      table.Fail("this is not a rigid transform");
    poses.push_back({stamp.time,
                     {{table.Number(3), table.Number(7), table.Number(11)},
                      Eigen::Quaterniond(rotation).normalized()}});
  }
  return poses;
}

}  // namespace otolith
