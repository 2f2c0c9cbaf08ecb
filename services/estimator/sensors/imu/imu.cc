#include "services/estimator/sensors/imu/imu.h"

#include <algorithm>

namespace otolith::estimator {

std::vector<ImuSample> RecentSamples(const Window& window) {
  const Nanoseconds since = window.newest().time - kSecond / 5;
  std::vector<ImuSample> recent;
  for (const Frame& frame : window.frames) {
    if (!frame.imu) continue;
    const std::vector<ImuSample>& samples = frame.imu->samples();
    recent.insert(
        recent.end(),
        std::ranges::lower_bound(samples.begin() + 1, samples.end(), since, {}, &ImuSample::time),
        samples.end());
  }
  return recent;
}

ImuSample MeanOf(std::span<const ImuSample> samples) {
  ImuSample mean;
  for (const ImuSample& sample : samples) {
    mean.gyro += sample.gyro / samples.size();
    mean.accel += sample.accel / samples.size();
  }
  return mean;
}

bool StandsStill(const Window& window) {
  // The first two are several times the noise of a MEMS IMU's mean, which vibration does not shift.
  constexpr double kStillTurnRate = 0.01;     // rad/s
  constexpr double kStillAcceleration = 0.1;  // m/s^2
  constexpr double kStillSpeed = 0.02;        // m/s
  constexpr double kMostSpeedError = 0.15;    // However wide its covariance is.

  const std::vector<ImuSample> samples = RecentSamples(window);
  const auto doubtful = [](const ImuSample& sample) {
    return sample.gap > kSecond / 10 || sample.clipped != 0;
  };
  if (!window.rig.has_imu() || std::ranges::any_of(samples, doubtful)) return false;

  const NavState state = window.StateOf(window.newest());
  const ImuSample mean = MeanOf(samples);
  const Eigen::Vector3d acceleration =
      state.world_from_body.rotation * (mean.accel - state.biases.tail<3>()) + GravityInWorld();
  const double speed_sigma =
      std::sqrt(window.uncertainty.state.diagonal().segment<3>(kVelocityRow).maxCoeff());
  return (mean.gyro - state.biases.head<3>()).norm() < kStillTurnRate &&
         acceleration.norm() < kStillAcceleration &&
         state.velocity.norm() < std::min(kStillSpeed + 2 * speed_sigma, kMostSpeedError);
}

}  // namespace otolith::estimator
