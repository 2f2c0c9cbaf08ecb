#pragma once

#include <optional>

#include "common/geometry/geodesy.h"
#include "common/sensors/time.h"

namespace otolith {

// A value with the standard deviations of its three components.
template <typename Value>
struct Uncertain {
  Value value;
  Eigen::Vector3d sigma;
};

// What a GNSS receiver or an INS says about one instant. Vectors are east, north and up where it
// is.
struct Fix {
  enum class Source { kGnss, kIns };

  Nanoseconds time = 0;
  Nanoseconds received = 0;  // The first frame at or after this time uses it.
  Source source = Source::kGnss;
  std::optional<Uncertain<Geodetic>> position;            // The height of a horizontal fix is NaN.
  std::optional<Uncertain<Eigen::Quaterniond>> attitude;  // The sigmas are of roll, pitch and yaw.
  std::optional<Uncertain<Eigen::Vector3d>> velocity;
};

}  // namespace otolith
