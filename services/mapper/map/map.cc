#include "services/mapper/map/map.h"

#include <algorithm>
#include <set>

#include "common/geometry/median.h"

namespace otolith::mapper {

bool HasPointsInMain(const Map& map) {
  return std::ranges::any_of(map.keyframes, [](const auto& entry) {
    return entry.second.stretch == kMainStretch && !entry.second.points->empty();
  });
}

std::uint32_t BeginStretch(KeyframeId first_of_run, Map& map) {
  constexpr int kLeastKeyframes = 8;
  std::uint32_t unused = kMainStretch + 1;
  int worth = 0;
  for (const auto& [id, keyframe] : map.keyframes) {
    unused = std::max(unused, keyframe.stretch + 1);
    if (keyframe.stretch == kMainStretch && !keyframe.points->empty())
      worth += id < first_of_run ? kLeastKeyframes : 1;
  }
  if (worth >= kLeastKeyframes) return unused;
  for (auto& [id, keyframe] : map.keyframes) {
    if (keyframe.stretch == kMainStretch) keyframe.stretch = unused;
  }
  map.map_from_enu.reset();
  return kMainStretch;
}

void MergeStretches(std::uint32_t a, std::uint32_t b, const Pose& a_from_b, Map& map) {
  const auto [kept, moved] = std::minmax(a, b);
  const Pose kept_from_moved = kept == a ? a_from_b : Inverse(a_from_b);
  for (auto& [id, keyframe] : map.keyframes) {
    if (keyframe.stretch != moved) continue;
    keyframe.stretch = kept;
    keyframe.map_from_body = kept_from_moved * keyframe.map_from_body;
  }
}

int CountStretchesApart(const Map& map) {
  std::set<std::uint32_t> apart;
  for (const auto& [id, keyframe] : map.keyframes) {
    if (keyframe.stretch != kMainStretch && !keyframe.points->empty())
      apart.insert(keyframe.stretch);
  }
  return static_cast<int>(apart.size());
}

void ForEachLandmark(const Map& map,
                     const std::function<void(const Eigen::Vector3d&, const Keyframe&)>& visit) {
  std::vector<bool> visited(map.next_landmark);
  for (const auto& [id, keyframe] : map.keyframes) {
    for (const MapPoint& point : *keyframe.points) {
      if (visited[point.landmark]) continue;
      visited[point.landmark] = true;
      visit(keyframe.map_from_body * Eigen::Vector3d(point.position.cast<double>()), keyframe);
    }
  }
}

double TypicalDistance(const MapPoints& points) {
  std::vector<float> distances;
  distances.reserve(points.size());
  for (const MapPoint& point : points) distances.push_back(point.position.norm());
  return Median(std::move(distances));
}

}  // namespace otolith::mapper
