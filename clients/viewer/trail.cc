#include "clients/viewer/trail.h"

#include <cmath>
#include <utility>

namespace otolith::viewer {
namespace {

double Distance(const TrailPoint& a, const TrailPoint& b) {
  return std::hypot(a.position[0] - b.position[0], a.position[1] - b.position[1],
                    a.position[2] - b.position[2]);
}

}  // namespace

void Trail::Add(const TrailPoint& point) {
  if (points_.size() == kCapacity) Thin();
  points_.push_back(point);
}

void Trail::CutAfter(Nanoseconds time) {
  const auto later = [time](const TrailPoint& point) { return point.time > time; };
  if (std::erase_if(points_, later) > 0) ++revision_;
}

void Trail::Clear() {
  points_.clear();
  ++revision_;
}

void Trail::Thin() {
  constexpr size_t kOld = kCapacity * 7 / 8;
  constexpr size_t kOldKept = kCapacity / 2;
  double length = 0;
  for (size_t i = 1; i < kOld; ++i) length += Distance(points_[i - 1], points_[i]);

  std::vector<TrailPoint> kept{points_.front()};
  double travelled = 0;
  bool gap = false;
  for (size_t i = 1; i < points_.size(); ++i) {
    travelled += Distance(points_[i - 1], points_[i]);
    gap = gap || points_[i].after_gap;
    const bool due = travelled > length / kOldKept;
    if (i < kOld && !due) continue;
    kept.push_back({points_[i].time, points_[i].position, std::exchange(gap, false)});
    travelled = 0;
  }
  points_ = std::move(kept);
  ++revision_;
}

}  // namespace otolith::viewer
