#include "services/ingest/simulator/simulated_wheels.h"

#include <algorithm>

namespace otolith::ingest {

SimulatedWheels::SimulatedWheels(const SimulatorSettings& settings, Pose body_from_wheel,
                                 Nanoseconds start)
    : settings_(settings),
      body_from_wheel_(std::move(body_from_wheel)),
      start_(start),
      flight_(settings),
      random_(settings.seed, Random::Stream::kWheels) {}

std::optional<WheelSample> SimulatedWheels::Next() {
  constexpr Nanoseconds kFirst = 7 * kSecond / 1000;
  constexpr Nanoseconds kPeriod = kSecond / 50;
  constexpr double kSpeedSigma = 0.02;  // m/s
  constexpr double kTurnSigma = 0.02;   // rad/s
  const Nanoseconds since_start = kFirst + count_++ * kPeriod;
  const double seconds = ToSeconds(since_start);
  if (seconds > settings_.duration_s) return std::nullopt;

  const Eigen::Vector3d rate = flight_.IdealImu(seconds).gyro;
  const Eigen::Vector3d in_body =
      flight_.WorldFromBody(seconds).rotation.conjugate() * flight_.Velocity(seconds) +
      rate.cross(body_from_wheel_.position);
  const Eigen::Quaterniond wheel_from_body = body_from_wheel_.rotation.conjugate();
  const double scale = settings_.wheel_scale * (1 + Slip(seconds));
  const Eigen::Vector3d velocity =
      scale * (wheel_from_body * in_body) + random_.NormalVector(kSpeedSigma);
  const double turn_rate = scale * (wheel_from_body * rate).z() + random_.Normal(kTurnSigma);

  WheelSample sample{start_ + since_start, start_ + since_start, velocity.x()};
  if (settings_.wheel != SimulatedWheel::kForward) sample.wz = turn_rate;
  if (settings_.wheel == SimulatedWheel::kFull) {
    sample.vy = velocity.y();
    sample.vz = velocity.z();
  }
  return sample;
}

// The part by which they spin too fast.
double SimulatedWheels::Slip(double seconds) const {
  constexpr double kFullSlip = 0.5;
  constexpr double kOnsetSeconds = 0.2;
  if (!settings_.Has(Trouble::kWheelSlip, seconds)) return 0;
  const double since = seconds - settings_.trouble_start_s;
  return kFullSlip * std::min(1.0, std::min(since, settings_.trouble_s - since) / kOnsetSeconds);
}

}  // namespace otolith::ingest
