#pragma once

#include "otolith/v1/state.pb.h"
#include "otolith/v1/window.pb.h"
#include "services/estimator/session/state_store.h"

namespace otolith::estimator {

v1::State StateMessage(const ServedState& served);
v1::Calibration CalibrationMessage(const Window& window);

// Evaluates every factor for its cost.
// `format` is the newest of a prior that the reader knows.
v1::WindowSnapshot WindowMessage(const Window& window, std::uint32_t format = 2);

}  // namespace otolith::estimator
