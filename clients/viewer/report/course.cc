#include "clients/viewer/report/course.h"

#include <algorithm>
#include <fstream>

#include "clients/cli/evaluation.h"

namespace otolith::report {

std::vector<size_t> ReadEpochStarts(const std::filesystem::path& trajectory) {
  std::vector<size_t> starts;
  std::ifstream file(trajectory);
  size_t poses = 0;
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("# epoch")) starts.push_back(poses);
    if (!line.empty() && !line.starts_with('#')) ++poses;
  }
  return starts;
}

std::vector<Waypoint> MakeCourse(std::span<const StampedPose> poses,
                                 std::span<const size_t> epoch_starts, bool one_world,
                                 std::span<const StampedPose> truth) {
  std::vector<Waypoint> course;
  course.reserve(poses.size());
  for (const StampedPose& pose : poses) {
    const int stretch =
        std::ranges::upper_bound(epoch_starts, course.size()) - epoch_starts.begin();
    course.push_back(
        {ToSeconds(pose.time - poses.front().time), stretch, pose.world_from_body.position});
  }

  // The estimate's frame is the one to show, since that of the truth need not have z up.
  std::optional<Eigen::Isometry3d> shown_from_truth;
  for (size_t begin = 0, end = 0; begin < poses.size(); begin = end) {
    while (end < poses.size() && (one_world || course[end].stretch == course[begin].stretch)) ++end;
    const auto truth_from_world = cli::Align(poses.subspan(begin, end - begin), truth);
    if (!truth_from_world) continue;
    if (!shown_from_truth) shown_from_truth = truth_from_world->inverse();
    const Eigen::Isometry3d shown_from_world = *shown_from_truth * *truth_from_world;
    for (size_t i = begin; i < end; ++i) {
      course[i].estimate = shown_from_world * course[i].estimate;
      if (const auto position = cli::PositionAt(truth, poses[i].time)) {
        course[i].truth = *shown_from_truth * *position;
      }
    }
  }
  return course;
}

}  // namespace otolith::report
