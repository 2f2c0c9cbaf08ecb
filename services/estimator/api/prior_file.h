#pragma once

#include "common/wire/prior_file.h"
#include "services/estimator/session/state_store.h"

namespace otolith::estimator {

// `format` is the newest that the reader knows.
v1::PriorFile ExportPrior(const Snapshot& snapshot, bool resumable,
                          std::uint32_t format = kDefaultPriorFormat);

// The others take from a file that has passed ParsePriorFile. Each builds a new value or throws
// InputError, so a refused import changes nothing.

// The file must be resumable.
Snapshot ImportSnapshot(const v1::PriorFile& file, const EstimatorSettings& settings);

// A replacement for the window's prior. Throws PreconditionError unless its variables are the same,
// or the same that format 2 shows.
Prior ImportReplacement(const v1::PriorFile& file, const Graph& graph);

// The file's biases, with their uncertainty widened for the time between two runs, and what it has
// estimated of the calibration.
Belief ImportSeed(const v1::PriorFile& file);

}  // namespace otolith::estimator
