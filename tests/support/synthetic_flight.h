#pragma once

#include <vector>

#include "common/config/estimator_settings.h"
#include "services/ingest/simulator/flight.h"
#include "tests/support/tracked_flight.h"

namespace otolith::testing {

struct FlightOptions {
  int seed = 1;
  double seconds = 5;
  double rest_s = 0;
  Nanoseconds frame_period = kSecond / 20;  // A multiple of the IMU's.
  int tracks = 40;
  double loss_per_frame = 0.03;  // The chance that a track ends while its point is in view.
  double pixel_sigma = 0.5;
  double outlier_share = 0;  // Of the observations, which are then off by tens of pixels.
  double readout_s = 0;      // Of a rolling shutter, which the rig does not tell.
};

// The simulator's flight and IMU with tracks made by projecting points of its scene. It tests the
// estimator without images, and with pixel noise that is known exactly.
struct SyntheticFlight : TrackedFlight {
  explicit SyntheticFlight(const FlightOptions& options);

  // Settings that take the noise for what it is.
  EstimatorSettings TrueNoise() const;

  estimator::NavState TruthAt(Nanoseconds time) const;  // It has no biases.

  double pixel_sigma;
  ingest::Flight path;
  std::vector<estimator::NavState> truth;  // For each frame.
};

}  // namespace otolith::testing
