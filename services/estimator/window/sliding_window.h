#pragma once

#include <span>

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

// A frame's state, as estimated while that frame was the newest.
struct Estimate {
  NavState state;
  Matrix15d covariance = Matrix15d::Zero();
};

// Moves an initialized window on by one frame. `imu` spans the time since its newest frame.
Estimate AddFrame(const TrackedFrame& frame, std::span<const ImuSample> imu,
                  const EstimatorSettings& settings, Window& window);

// Solves a window that was just initialized to convergence, and cuts it down to size.
Estimate Settle(const EstimatorSettings& settings, Window& window);

// Integrates again those intervals whose biases have moved too far for a first-order correction.
void Reintegrate(const EstimatorSettings& settings, Window& window);

}  // namespace otolith::estimator
