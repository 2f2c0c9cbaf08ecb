#pragma once

#include <map>

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

struct Guess {
  Value mean;
  Tangent sigma;
};

// What is believed of each calibration variable that is estimated.
using CalibrationBelief = std::map<Key, Guess>;

// From the rig and the settings. Throws InputError if they ask for what this rig cannot show.
CalibrationBelief GivenCalibration(const Rig& rig, const EstimatorSettings& settings);

CalibrationBelief CalibrationOf(const Window& window);

// Makes the window estimate these variables from here on, unless its prior has them already.
void BeginCalibration(const CalibrationBelief& belief, Window& window);

// The window's rig with the estimates in place of what was given, and how well they are known.
Rig CalibratedRig(const Window& window);
CalibrationSigmas CalibrationSigmasOf(const Window& window);

// Whether the calibration is still so rough that a prediction may miss by pixels.
bool IsCalibrationRough(const Window& window);

// Whether all of it is held still, because the body is not turning.
bool IsCalibrationHeld(const Window& window);

// A stiff prior at the present values, along the directions that the present motion cannot reveal.
// It is for one solve, and is never marginalized, so nothing that was measured is lost.
Prior HoldingPrior(const Window& window);

// Brings the twists of the frames that have their motion up to date, if they are needed.
void RefreshTwists(Window& window);

}  // namespace otolith::estimator
