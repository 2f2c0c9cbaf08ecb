#pragma once

#include "otolith/v1/prior.pb.h"
#include "services/estimator/session/snapshot.h"

namespace otolith::estimator {

v1::PriorFile ExportPrior(const Snapshot& snapshot, const EstimatorSettings& settings,
                          bool resumable);

}  // namespace otolith::estimator
