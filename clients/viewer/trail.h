#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/sensors/time.h"

namespace otolith::viewer {

struct TrailPoint {
  Nanoseconds time = 0;
  std::array<double, 3> position{};  // In the world frame.
  bool after_gap = false;            // The way from the point before is not known.
};

// The path so far, in bounded memory. The newest part keeps all its detail, and the rest is thinned
// evenly by distance.
class Trail {
 public:
  static constexpr size_t kCapacity = 16'000;

  // Points come in increasing time.
  void Add(const TrailPoint& point);
  void CutAfter(Nanoseconds time);
  void Clear();

  const std::vector<TrailPoint>& points() const { return points_; }

  // While this stays the same, points are only appended.
  std::uint64_t revision() const { return revision_; }

 private:
  void Thin();

  std::vector<TrailPoint> points_;
  std::uint64_t revision_ = 0;
};

}  // namespace otolith::viewer
