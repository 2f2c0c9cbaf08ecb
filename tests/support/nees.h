#pragma once

#include "tests/support/synthetic_flight.h"

namespace otolith::testing {

// Mean normalized estimation error squared, per degree of freedom. It is 1 for an estimator whose
// covariance tells the truth.
struct Nees {
  double position = 0;
  double attitude = 0;
  double velocity = 0;
  double pose = 0;  // The first two together.
};

// The same for what needs no gauge: the direction of gravity and the velocity, both in the body.
struct BodyNees {
  double tilt = 0;
  double velocity = 0;
};

// Over all frames of one run. The truth is brought into the estimator's gauge by the position and
// yaw of the first frame alone, with no fit to the trajectory.
Nees MeasureNees(const SyntheticFlight& flight, const EstimatorSettings& settings);

// Over the estimates that the truth covers, which must have its z up. The true velocity is the
// poses' derivative. Motion capture may jump, so a frame counts for at most 50.
BodyNees MeasureBodyNees(std::span<const estimator::Estimate> estimates,
                         std::span<const StampedPose> truth);

}  // namespace otolith::testing
