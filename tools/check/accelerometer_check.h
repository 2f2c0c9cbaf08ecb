#pragma once

#include "tools/check/gyro_check.h"

namespace otolith::check {

// Looks for mirrored axes: the velocity that the accelerometer gives must point where the camera is
// seen to travel.
void CheckAccelerometer(const MendedMotion& motion, Report& report);

}  // namespace otolith::check
