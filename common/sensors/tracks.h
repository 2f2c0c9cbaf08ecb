#pragma once

#include <Eigen/Core>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/sensors/mode.h"
#include "common/sensors/time.h"

namespace otolith {

using TrackId = std::uint64_t;

// Where one point of the scene is in a frame's images, in pixels. It is in at least one.
struct Track {
  TrackId id = 0;
  std::array<std::optional<Eigen::Vector2f>, kMaxCameras> pixels;  // Indexed by camera.

  bool is_stereo() const {
    return std::ranges::count_if(pixels, [](const auto& pixel) { return pixel.has_value(); }) > 1;
  }
};

struct TrackedFrame {
  Nanoseconds time = 0;
  std::vector<Track> tracks;         // In increasing id.
  std::optional<Nanoseconds> stamp;  // These two are as in ImageFrame.
  bool stale = false;
};

}  // namespace otolith
