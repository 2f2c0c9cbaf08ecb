#pragma once

#include "services/estimator/window/window.h"

namespace otolith::estimator {

// Restates the whole window, prior included, in a world where the newest frame has the position
// and heading of `target`. No cost changes. Without an IMU no direction is special, and the frame
// takes the whole attitude.
void MoveWorld(const Pose& target, Window& window);

// Moves the prior's linearization points, and the first estimates with them, to the present values.
// The Jacobian is carried along such that a shift or turn of the whole world costs what it did.
void Relinearize(Window& window);

}  // namespace otolith::estimator
