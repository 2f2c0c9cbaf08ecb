#pragma once

#include <set>

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

// The prior, the IMU's factors and the cameras'.
Factors AllFactors(const Window& window, const EstimatorSettings& settings);

Factors VisualFactors(const Window& window, const EstimatorSettings& settings);

// The prior, the IMU's factors that touch `keys`, and the factors of the landmarks among them.
Factors FactorsLeavingWith(const std::set<Key>& keys, const Window& window,
                           const EstimatorSettings& settings);

// The calibrated noise, scaled by the settings.
ImuNoise WorkingNoise(const Rig& rig, const EstimatorSettings& settings);

// What is believed of a frame's biases before any data.
struct BiasBelief {
  Biases mean = Biases::Zero();
  // Its inverse is a root of the covariance. The default is wide enough for any MEMS IMU.
  Eigen::Matrix<double, 6, 6> whitening = Vector6d(10, 10, 10, 5, 5, 5).asDiagonal();
};

// The prior with which a window begins: `biases` for the oldest frame that has any and, if the
// settings ask for it, an anchor on the oldest frame's position and yaw, which no sensor observes.
Prior StartingPrior(const Window& window, const BiasBelief& biases,
                    const EstimatorSettings& settings);

}  // namespace otolith::estimator
