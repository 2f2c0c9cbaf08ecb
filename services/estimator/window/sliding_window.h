#pragma once

#include <functional>

#include "common/config/estimator_settings.h"
#include "services/estimator/sensors/frame_data.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

// Moves an initialized window on by one frame. If the frame can be located among the known
// landmarks and a solve is to follow, `on_located` is called in between.
void AddFrame(const FrameData& data, const EstimatorSettings& settings, Window& window,
              const std::function<void()>& on_located = {});

// Solves a window that was just initialized to convergence, and cuts it down to size.
void Settle(const EstimatorSettings& settings, Window& window);

// Adds a frame in this state, with its interval and observations. Nothing is solved.
void AppendFrame(const FrameData& data, NavState state, const EstimatorSettings& settings,
                 Window& window);

// Integrates again those intervals whose biases have moved too far for a first-order correction.
void Reintegrate(const EstimatorSettings& settings, Window& window);

}  // namespace otolith::estimator
