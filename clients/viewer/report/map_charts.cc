#include "clients/viewer/report/map_charts.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/sensors/time.h"

namespace otolith::report {
namespace {

ChartPoint FromAbove(const v1::Vector3& position) { return {position.x(), position.y()}; }

// The path is thinned evenly, so a step much longer than the others is a time without poses.
Nanoseconds LongestStep(const v1::Map& map) {
  const auto& path = map.path();
  if (path.empty()) return 0;
  const Nanoseconds span = path.rbegin()->timestamp_ns() - path.begin()->timestamp_ns();
  return std::max(kSecond / 2, 3 * span / path.size());
}

Line TracePath(Line line, const v1::Map& map, const auto& place) {
  const Nanoseconds longest_step = LongestStep(map);
  const v1::MapPathPoint* last = nullptr;
  for (const v1::MapPathPoint& point : map.path()) {
    const v1::MapPathPoint* before = std::exchange(last, &point);
    if (point.stretch() != 0) continue;
    line.points.push_back(place(point));
    line.points.back().after_gap = before == nullptr || before->stretch() != 0 ||
                                   point.timestamp_ns() - before->timestamp_ns() > longest_step;
  }
  return line;
}

// A few distant landmarks would shrink all the rest.
void DropDistant(std::vector<ChartPoint>& points, double ChartPoint::*axis) {
  constexpr size_t kOneIn = 50;
  constexpr double kMargin = 0.1;
  if (points.empty()) return;
  std::vector<double> values;
  values.reserve(points.size());
  for (const ChartPoint& point : points) values.push_back(point.*axis);
  std::ranges::sort(values);
  const double low = values[values.size() / kOneIn];
  const double high = values[values.size() - 1 - values.size() / kOneIn];
  const double margin = kMargin * (high - low);
  std::erase_if(points, [&](const ChartPoint& point) {
    return point.*axis < low - margin || point.*axis > high + margin;
  });
}

Line LandmarkDots(const v1::Map& map) {
  Line line{.label = "landmarks", .style = "landmark", .mark = Mark::kDots};
  for (int i = 0; i + 2 < map.landmarks_size(); i += 3) {
    const ChartPoint point{map.landmarks(i), map.landmarks(i + 1)};
    if (std::isfinite(point.x + point.y)) line.points.push_back(point);
  }
  DropDistant(line.points, &ChartPoint::x);
  DropDistant(line.points, &ChartPoint::y);
  return line;
}

double Correction(const v1::MapPathPoint& point) {
  const v1::Vector3& before = point.before();
  const v1::Vector3& after = point.after();
  return std::hypot(after.x() - before.x(), after.y() - before.y(), after.z() - before.z());
}

}  // namespace

std::vector<Line> MapLines(const v1::Map& map) {
  Line keyframes{.label = "keyframes", .style = "keyframe", .mark = Mark::kDots};
  for (const v1::MapKeyframe& keyframe : map.keyframes()) {
    if (keyframe.stretch() == 0)
      keyframes.points.push_back(FromAbove(keyframe.map_from_body().position()));
  }
  Line loops{.label = "loops", .style = "loop", .mark = Mark::kPairs};
  for (const v1::MapLoop& loop : map.loops()) {
    if (loop.stretch() != 0) continue;
    loops.points.push_back(FromAbove(loop.map_from_body().position()));
    loops.points.push_back(FromAbove(loop.map_from_recognized().position()));
  }
  return {LandmarkDots(map),
          TracePath({"before", "before"}, map,
                    [](const v1::MapPathPoint& point) { return FromAbove(point.before()); }),
          TracePath({"after", "after"}, map,
                    [](const v1::MapPathPoint& point) { return FromAbove(point.after()); }),
          std::move(keyframes), std::move(loops)};
}

std::vector<Line> CorrectionLines(const v1::Map& map) {
  if (map.path().empty()) return {};
  const Nanoseconds start = map.path(0).timestamp_ns();
  const auto place = [&](const v1::MapPathPoint& point) {
    return ChartPoint{ToSeconds(point.timestamp_ns() - start), Correction(point)};
  };
  Line loops{.label = "loops", .style = "loop-time", .mark = Mark::kDots};
  for (const v1::MapLoop& loop : map.loops()) {
    if (loop.stretch() != 0) continue;
    // A loop beyond the path's end gets its last point.
    const auto point =
        std::ranges::lower_bound(map.path().begin(), map.path().end() - 1, loop.timestamp_ns(), {},
                                 &v1::MapPathPoint::timestamp_ns);
    if (point->stretch() == 0) loops.points.push_back(place(*point));
  }
  return {TracePath({"after − before", "after"}, map, place), std::move(loops)};
}

}  // namespace otolith::report
