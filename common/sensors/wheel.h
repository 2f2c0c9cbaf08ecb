#pragma once

#include <optional>

#include "common/sensors/time.h"

namespace otolith {

// No ground vehicle or vessel is faster, so a larger number is in another unit, or damaged.
constexpr double kMaxWheelSpeed = 150;    // m/s
constexpr double kMaxWheelTurnRate = 50;  // rad/s

// What wheels, legs or a Doppler log say of their own velocity at one instant, in their own frame.
struct WheelSample {
  Nanoseconds time = 0;
  Nanoseconds received = 0;  // The first frame at or after this time uses it.
  double vx = 0;             // m/s
  // Where one of these two is missing, it is taken to be roughly zero.
  std::optional<double> vy;
  std::optional<double> vz;
  std::optional<double> wz;  // The turn rate about z, in rad/s.
};

}  // namespace otolith
