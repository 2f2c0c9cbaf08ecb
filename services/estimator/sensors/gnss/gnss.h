#pragma once

#include <span>

#include "services/estimator/window/solution.h"

namespace otolith::estimator {

// Takes the newest frame's measurements into a window that `solution` has solved without them.
//
// They first serve to place the world on the Earth. From then on those that pass the gate become
// factors, and the window is solved again. The world is moved along with the correction, so the
// local pose stays as it was, and only the global one changes.
void FuseMeasurements(std::span<const HeldMeasurement> measurements, const Solution& solution,
                      const EstimatorSettings& settings, Window& window);

// Whether the positions have all been rejected for so long that the estimate must be what is wrong.
bool FixesContradict(const Window& window);

}  // namespace otolith::estimator
