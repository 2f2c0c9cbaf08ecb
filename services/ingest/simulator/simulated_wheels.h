#pragma once

#include <optional>

#include "common/sensors/wheel.h"
#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/random.h"

namespace otolith::ingest {

// What a rig's wheels read along a flight, out of step with its frames.
class SimulatedWheels {
 public:
  // `start` is the time at which the flight begins.
  SimulatedWheels(const SimulatorSettings& settings, Pose body_from_wheel, Nanoseconds start);

  std::optional<WheelSample> Next();

 private:
  double Slip(double seconds) const;

  SimulatorSettings settings_;
  Pose body_from_wheel_;
  Nanoseconds start_;
  Flight flight_;
  Random random_;
  int count_ = 0;
};

}  // namespace otolith::ingest
