#pragma once

#include <span>

#include "tools/check/report.h"
#include "tools/check/visual_turns.h"

namespace otolith::check {

// Says what the wheels read, and holds it against the gyro and against the direction of travel in
// the images. `turns` are in the IMU's frame and time, and may be empty.
void CheckWheels(const Pose& body_from_wheel, std::span<const WheelSample> wheels,
                 std::span<const ImuSample> samples, std::span<const Turn> turns, Report& report);

}  // namespace otolith::check
