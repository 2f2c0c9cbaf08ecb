#pragma once

#include "services/estimator/window/window.h"

namespace otolith::estimator {

// How far the newest frame's predicted pose may be off, relative to the frame before.
struct PredictionSigma {
  double rotation = 0;  // rad
  double position = 0;  // m

  double InPixels(const Lens& lens, double inverse_distance) const {
    return lens.FocalLength() * (rotation + std::abs(inverse_distance) * position);
  }
};

// Before the solve: ends the tracks that are not where the prediction puts their landmarks. A
// robust loss alone would lose to a moving object that has most of the tracks. If hardly any track
// fits, the prediction is more likely wrong, all are kept, and it returns false.
bool GateTracks(const PredictionSigma& sigma, double limit_px, Window& window);

// After it: removes the observations that miss their landmark by more than `limit_px`. If the
// newest frame's is among them, its track begins a new landmark in the next frame.
void RejectOutliers(double limit_px, Window& window);

}  // namespace otolith::estimator
