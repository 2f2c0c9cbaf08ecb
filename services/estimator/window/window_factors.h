#pragma once

#include <set>

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

Factors AllFactors(const Window& window, const EstimatorSettings& settings);
Factors VisualFactors(const Window& window, const EstimatorSettings& settings);

// The prior, and the factors that leave with the velocities and landmarks among `keys`.
Factors FactorsLeavingWith(const std::set<Key>& keys, const Window& window,
                           const EstimatorSettings& settings);

FixFactor FactorOf(const HeldMeasurement& held, FrameId frame, const Window& window);
const Pose& MountingOf(const Measurement& measurement, const Rig& rig);

// The calibrated noise, scaled by the settings, or the motion model of a rig without an IMU.
ImuModel WorkingModel(const Rig& rig, const EstimatorSettings& settings);

// What is believed of a frame's biases before any data.
struct BiasBelief {
  Biases mean = Biases::Zero();
  // Its inverse is a root of the covariance. The default is wide enough for any MEMS IMU.
  Matrix6d whitening = Vector6d(10, 10, 10, 5, 5, 5).asDiagonal();
};

// The prior with which a window begins: `biases` for the oldest frame that has any and, if the
// settings ask for it, an anchor on the oldest frame's position and yaw, which no sensor observes.
// Without an IMU, the anchor has the tilt too, and that frame's motion is held very loosely.
Prior StartingPrior(const Window& window, const BiasBelief& biases,
                    const EstimatorSettings& settings);

}  // namespace otolith::estimator
