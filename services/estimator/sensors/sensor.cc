#include "services/estimator/sensors/sensor.h"

#include "common/runtime/errors.h"

namespace otolith::estimator {

bool Sensor::Estimates(const std::optional<bool>& part) const {
  const bool possible = !rig_.cameras.empty() && rig_.has_imu();
  if (part.value_or(false) && !possible)
    throw InputError("calibrating needs a camera and an IMU, and the mode is " +
                     NameOf(rig_.mode()));
  return part.value_or(possible && settings_.automatic());
}

}  // namespace otolith::estimator
