#pragma once

#include "services/estimator/sensors/sensor.h"

namespace otolith::estimator {

// Looks at the fixes before any window does, and outlasts the windows: it chooses the ENU origin,
// and takes out those that are of no use.
class FixScreen {
 public:
  // The origin is the first position that the next one bears out, unless it is given. If that has
  // no height, the origin is on the ellipsoid.
  FixScreen(Nanoseconds longest_delay, std::optional<Geodetic> origin)
      : longest_delay_(longest_delay), origin_(origin), origin_certain_(origin.has_value()) {}

  // An INS's errors change slowly, so only its newest fix stays.
  void Screen(FrameData& data);
  void Report(v1::Status& status);  // As in Sensor.

  const std::optional<Geodetic>& origin() const { return origin_; }

 private:
  void ChooseOrigin(Geodetic place, Nanoseconds time);

  Nanoseconds longest_delay_;
  std::optional<Geodetic> origin_;
  bool origin_certain_;
  Nanoseconds origin_time_ = 0;
  std::uint32_t too_late_ = 0;  // Parts of fixes.
};

}  // namespace otolith::estimator
