#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <optional>
#include <vector>

#include "common/sensors/time.h"

namespace otolith {

using TrackId = std::uint64_t;

// Where one point of the scene is in a frame's images, in pixels. It is in at least one.
struct Track {
  TrackId id = 0;
  std::optional<Eigen::Vector2f> left;
  std::optional<Eigen::Vector2f> right;

  const std::optional<Eigen::Vector2f>& In(int camera) const { return camera == 0 ? left : right; }
};

struct TrackedFrame {
  Nanoseconds time = 0;
  std::vector<Track> tracks;  // In increasing id.
};

}  // namespace otolith
