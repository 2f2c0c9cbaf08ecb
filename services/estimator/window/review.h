#pragma once

#include "services/estimator/sensors/sensor.h"

namespace otolith::estimator {

enum class ReviewResult {
  kUnchanged,
  kFreed,
  kTainted,  // A sensor's fault has spoilt what the prior has gathered of the held variables.
};

// Tests whether the held calibration of a solved graph is wrong. `factors` are all of them, with
// their held variables.
//
// If any hypothesis is significant, it frees the variables of the one that explains the data best.
// It also gives the graph its held covariance, and each variable its overall standard deviation.
ReviewResult ReviewCalibration(const Factors& factors, std::span<const Hypothesis> hypotheses,
                               int threads, Graph& graph);

}  // namespace otolith::estimator
