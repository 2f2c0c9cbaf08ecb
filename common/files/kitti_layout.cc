#include "common/files/kitti_layout.h"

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

std::vector<StampedPose> ReadKittiTruth(const std::filesystem::path& folder) {
  const std::filesystem::path sequence = canonical(folder);
  std::filesystem::path file = folder / "poses.txt";
  if (!exists(file)) file = sequence / "../../poses" / (sequence.filename().string() + ".txt");
  if (!exists(file)) return {};

  TableReader times(folder / "times.txt", KittiTimesLayout());
  TableReader table(
      file, {{"r11", "r12", "r13", "x", "r21", "r22", "r23", "y", "r31", "r32", "r33", "z"}});
  std::vector<StampedPose> poses;
  while (times.Next() && table.Next()) {
    Eigen::Matrix3d rotation;
    for (int row = 0; row < 3; ++row) rotation.row(row) = table.Vector(4 * row);
    if (!(rotation.transpose() * rotation).isIdentity(5e-3))
      table.Fail("this is not a rigid transform");
    const Nanoseconds time = times.Time();
    if (!poses.empty() && time <= poses.back().time)
      times.Fail("the time is not later than that of the row before");
    poses.push_back({time,
                     {{table.Number(3), table.Number(7), table.Number(11)},
                      Eigen::Quaterniond(rotation).normalized()}});
  }
  return poses;
}

}  // namespace otolith
