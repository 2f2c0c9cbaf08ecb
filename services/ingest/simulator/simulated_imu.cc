#include "services/ingest/simulator/simulated_imu.h"

#include <cmath>

namespace otolith::ingest {

SimulatedImu::SimulatedImu(int seed, const ImuNoise& noise, Nanoseconds period)
    : random_(seed, Random::Stream::kImu),
      noise_(noise),
      period_(period),
      gyro_bias_(random_.NormalVector(0.02)),
      accel_bias_(random_.NormalVector(0.1)) {}

ImuSample SimulatedImu::Measure(const ImuSample& ideal) {
  const double root_period = std::sqrt(ToSeconds(period_));
  gyro_bias_ += random_.NormalVector(noise_.gyro_random_walk * root_period);
  accel_bias_ += random_.NormalVector(noise_.accel_random_walk * root_period);
  return {ideal.time,
          ideal.gyro + gyro_bias_ + random_.NormalVector(noise_.gyro_density / root_period),
          ideal.accel + accel_bias_ + random_.NormalVector(noise_.accel_density / root_period)};
}

}  // namespace otolith::ingest
