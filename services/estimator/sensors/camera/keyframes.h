#pragma once

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

// Whether the newest frame sees enough that the last keyframe did not, or from far enough away.
// Without cameras, the keyframes are frames with fixes.
bool DeservesKeyframe(const Window& window, const EstimatorSettings& settings);

}  // namespace otolith::estimator
