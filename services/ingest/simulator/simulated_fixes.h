#pragma once

#include <optional>

#include "common/sensors/fix.h"
#include "common/sensors/rig.h"
#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/random.h"

namespace otolith::ingest {

// The simulator's world is the ENU frame of this place.
constexpr Geodetic kSimulatedOrigin{47.3769, 8.5417, 455};

// The fixes of a rig's GNSS receiver and INS along a flight, out of step with its frames.
class SimulatedFixes {
 public:
  // `start` is the time at which the flight begins.
  SimulatedFixes(const SimulatorSettings& settings, Rig rig, Nanoseconds start);

  std::optional<Fix> Next();

 private:
  Fix Gnss(double seconds);
  Fix Ins(double seconds);

  SimulatorSettings settings_;
  Rig rig_;
  Nanoseconds start_;
  Flight flight_;
  Random random_;
  int count_ = 0;  // The two sensors take turns.
};

}  // namespace otolith::ingest
