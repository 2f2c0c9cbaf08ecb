#pragma once

#include <vector>

#include "common/sensors/tracks.h"
#include "services/estimator/sensors/gnss/fix_factor.h"

namespace otolith::estimator {

// All that comes with one frame.
struct FrameData {
  TrackedFrame tracks;         // Its time is on the IMU's clock, as far as that is known.
  Nanoseconds shift = 0;       // As in Frame.
  std::vector<ImuSample> imu;  // Since the frame before.
  std::vector<HeldMeasurement> measurements;

  Nanoseconds time() const { return tracks.time; }
};

// Hands the measurements of a frame that is left out to the next, whose interval is `imu`.
inline void CarryMeasurements(const std::vector<HeldMeasurement>& earlier,
                              std::span<const ImuSample> imu, std::vector<HeldMeasurement>& later) {
  auto place = later.begin();
  for (const auto& [measurement, since] : earlier) {
    place = std::next(later.insert(place, {measurement, Extended(*since, imu)}));
  }
}

// `later`, as it would be had the frame `earlier` just before it never been.
inline FrameData Join(const FrameData& earlier, FrameData later) {
  CarryMeasurements(earlier.measurements, later.imu, later.measurements);
  later.imu.insert(later.imu.begin(), earlier.imu.begin(), earlier.imu.end() - 1);
  return later;
}

}  // namespace otolith::estimator
