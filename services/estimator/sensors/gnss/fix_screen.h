#pragma once

#include <optional>
#include <span>
#include <vector>

#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {

// Turns the fixes that a frame has received into measurements in ENU, each tied to that frame.
class FixConverter {
 public:
  // The ENU origin is the first position that the next one bears out, unless it is given.
  FixConverter(ImuModel model, Nanoseconds longest_delay, std::optional<Geodetic> origin)
      : model_(model),
        longest_delay_(longest_delay),
        origin_(origin),
        origin_certain_(origin.has_value()) {}

  // For the frame at `time`. An INS's errors change slowly, so only its newest fix is taken.
  std::vector<HeldMeasurement> Convert(std::span<const Fix> fixes, Nanoseconds time,
                                       const ImuBuffer& imu, const Biases& biases);

  const std::optional<Geodetic>& origin() const { return origin_; }
  std::uint32_t too_late() const { return too_late_; }  // Measurements, so far.

 private:
  void ChooseOrigin(const Geodetic& place, Nanoseconds time);
  std::vector<Measurement> PartsOf(const Fix& fix) const;

  ImuModel model_;
  Nanoseconds longest_delay_;
  std::optional<Geodetic> origin_;
  bool origin_certain_;
  Nanoseconds origin_time_ = 0;
  std::uint32_t too_late_ = 0;
};

}  // namespace otolith::estimator
