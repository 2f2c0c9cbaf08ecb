#pragma once

#include "common/sensors/imu.h"

namespace otolith::ingest {

constexpr int kMaxImuRateHz = 20'000;

// Null for a sample that an IMU could give. Both limits are several times the range of any on a
// robot.
inline const char* WhyImpossible(const ImuSample& sample) {
  if (sample.gyro.norm() > 500)
    return "the angular velocity is over 500 rad/s; if it is in degrees, set "
           "ingest.gyro_unit=deg/s";
  if (sample.accel.norm() > 5000) return "the acceleration is over 5000 m/s^2";
  return nullptr;
}

}  // namespace otolith::ingest
