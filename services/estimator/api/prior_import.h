#pragma once

#include "otolith/v1/prior.pb.h"
#include "services/estimator/initialization/start.h"
#include "services/estimator/session/snapshot.h"

// What an estimator can take from a file that has passed ParsePriorFile. Each function builds a new
// value or throws InputError, so a refused import changes nothing.
namespace otolith::estimator {

// The file must be resumable.
Snapshot ImportSnapshot(const v1::PriorFile& file, const EstimatorSettings& settings);

// A replacement for the window's prior. Throws PreconditionError unless its variables are the same.
Prior ImportReplacement(const v1::PriorFile& file, const Window& window);

// The file's biases, with their uncertainty widened for the time between two runs, and what it has
// estimated of the calibration.
Belief ImportSeed(const v1::PriorFile& file);

// Throws PreconditionError unless the mode and the cameras are the same. The IMU's noise may have
// been tuned.
void RequireSameRig(const Rig& in_file, const Rig& in_use);

}  // namespace otolith::estimator
