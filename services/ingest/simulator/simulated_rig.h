#pragma once

#include "common/config/simulator_settings.h"
#include "common/sensors/rig.h"
#include "services/ingest/simulator/scene.h"

namespace otolith::ingest {

// Two forward-looking cameras 12 cm apart, with barrel distortion, and a MEMS IMU.
Rig SimulatedRig(int width, int height);

// That rig with the settings' lenses, mask and further sensors, as it truly is.
Rig TrueRig(const SimulatorSettings& settings);

// The rig as its calibration has it, with the settings' errors.
Rig Miscalibrated(Rig rig, const SimulatorSettings& settings);

// A part of the robot that reaches into the cameras' view, in the body frame.
Panel Bumper();

}  // namespace otolith::ingest
