#pragma once

#include "tests/support/synthetic_flight.h"

namespace otolith::testing {

// Mean normalized estimation error squared, per degree of freedom. It is 1 for an estimator whose
// covariance tells the truth.
struct Nees {
  double position = 0;
  double attitude = 0;
  double velocity = 0;
};

// Over all frames of one run. The truth is brought into the estimator's gauge by the position and
// yaw of the first frame alone, with no fit to the trajectory.
Nees MeasureNees(const SyntheticFlight& flight, const EstimatorSettings& settings);

}  // namespace otolith::testing
