#pragma once

#include <span>
#include <vector>

#include "services/estimator/window/window.h"

namespace otolith::estimator {

// The IMU's samples of about the last fifth of a second, as far as the window has them.
std::vector<ImuSample> RecentSamples(const Window& window);

ImuSample MeanOf(std::span<const ImuSample> samples);

// Whether the body has stood still since the frame before the newest, going by the IMU and the
// predicted state. An IMU reads the same in a steady cruise, so the velocity must be near zero too.
bool StandsStill(const Window& window);

}  // namespace otolith::estimator
