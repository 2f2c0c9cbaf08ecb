#pragma once

#include "common/sensors/imu.h"
#include "services/ingest/simulator/random.h"

namespace otolith::ingest {

// Turns ideal readings into those of a real IMU: with white noise, and biases that start at a
// random value and walk.
class SimulatedImu {
 public:
  static constexpr Nanoseconds kPeriod = kSecond / 200;

  SimulatedImu(int seed, const ImuNoise& noise, Nanoseconds period = kPeriod);

  // To be called once every period.
  ImuSample Measure(const ImuSample& ideal);

 private:
  Random random_;
  ImuNoise noise_;
  Nanoseconds period_;
  Eigen::Vector3d gyro_bias_;
  Eigen::Vector3d accel_bias_;
};

}  // namespace otolith::ingest
