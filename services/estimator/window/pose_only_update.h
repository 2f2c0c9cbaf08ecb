#pragma once

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

// Corrects the newest frame's predicted state by its tracks, with the landmarks and the pose of the
// frame before taken as known. That costs a small part of a solve, and is nearly as good soon after
// one. The window's uncertainty must be that of the frame before, and becomes the newest one's.
void UpdateNewestPose(const EstimatorSettings& settings, Window& window);

}  // namespace otolith::estimator
