#pragma once

#include "otolith/v1/state.pb.h"
#include "otolith/v1/window.pb.h"
#include "services/estimator/session/state_store.h"

namespace otolith::estimator {

v1::State StateMessage(const ServedState& served);
v1::Calibration CalibrationMessage(const Window& window);

// Evaluates every factor for its cost.
v1::WindowSnapshot WindowMessage(const Window& window);

}  // namespace otolith::estimator
