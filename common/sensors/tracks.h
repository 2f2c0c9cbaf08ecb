#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <optional>
#include <vector>

#include "common/sensors/time.h"

namespace otolith {

using TrackId = std::uint64_t;

// Where one point of the scene is in a frame's images, in pixels.
struct Track {
  TrackId id = 0;
  Eigen::Vector2f left = Eigen::Vector2f::Zero();
  std::optional<Eigen::Vector2f> right;
};

struct TrackedFrame {
  Nanoseconds time = 0;
  std::vector<Track> tracks;  // In increasing id.
};

}  // namespace otolith
