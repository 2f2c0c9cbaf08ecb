#pragma once

#include "services/estimator/window/policy.h"

namespace otolith::estimator {

// Takes what is leaving out of the window, and keeps what it knew in the window's prior.
void Marginalize(const Leaving& leaving, const EstimatorSettings& settings, Window& window);

// Marginalizes a variable that only the prior refers to.
void Forget(const Key& key, const EstimatorSettings& settings, Window& window);

}  // namespace otolith::estimator
