#pragma once

#include <span>

#include "tools/check/report.h"

namespace otolith::check {

// Looks for a mirrored axis: gravity must turn in the accelerometer's frame as the gyro says. The
// samples' rates are true ones, without bias.
void CheckAccelerometer(std::span<const ImuSample> samples, Report& report);

}  // namespace otolith::check
