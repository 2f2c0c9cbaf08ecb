#pragma once

#include "services/estimator/sensors/sensor.h"

namespace otolith::estimator {

enum class Ruling {
  kUpheld,
  kFreed,
  kTainted,  // A sensor's fault has spoilt what the prior has gathered of the held variables.
};

// Asks of a solved graph whether its held calibration is wrong. `factors` are all of them, with
// their held variables.
//
// If any suspect is proved wrong, it frees the one that explains the data best.
// It also gives the graph its held covariance, and each variable its overall standard deviation.
Ruling ReviewCalibration(const Factors& factors, std::span<const Suspect> suspects, int threads,
                         Graph& graph);

}  // namespace otolith::estimator
