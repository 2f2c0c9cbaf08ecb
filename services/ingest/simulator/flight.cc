#include "services/ingest/simulator/flight.h"

#include <cmath>
#include <numbers>

#include "services/ingest/simulator/random.h"

namespace otolith::ingest {
namespace {

// Of the central differences, in seconds. Their error is below 1e-6, far under the IMU's noise.
constexpr double kDifferenceStep = 1e-3;

}  // namespace

Flight::Flight(int seed, double rest_s) : rest_s_(rest_s) {
  Random random(seed, Random::Stream::kFlight);
  for (double& phase : phases_) phase = random.Uniform(0, 2 * std::numbers::pi);
}

// The position along the path, in seconds at full speed. The speed follows a quintic smoothstep,
// so that the acceleration is smooth too.
double Flight::Progress(double time) const {
  constexpr double kRampSeconds = 2;
  if (rest_s_ == 0) return time;
  const double s = std::max(0.0, (time - rest_s_) / kRampSeconds);
  return kRampSeconds * (s < 1 ? s * s * s * s * (2.5 + s * (s - 3)) : s - 0.5);
}

Pose Flight::WorldFromBody(double time) const {
  const double progress = Progress(time);
  // A slow wave with a small quick one on it, within [-1, 1].
  const auto sway = [&](size_t axis, double slow_radps, double quick_radps) {
    return 0.93 * std::sin(slow_radps * progress + phases_[2 * axis]) +
           0.07 * std::sin(quick_radps * progress + phases_[2 * axis + 1]);
  };
  const Eigen::Vector3d position(sway(0, 0.37, 1.7), sway(1, 0.53, 2.1), sway(2, 0.71, 2.9));
  const double roll = 0.20 * sway(3, 1.1, 4.3);
  const double pitch = 0.18 * sway(4, 0.9, 3.7);
  const double yaw = 0.9 * sway(5, 0.43, 2.3) + 0.2 * progress;
  return {Reach().cwiseProduct(position),
          Exp({0, 0, yaw}) * Exp({0, pitch, 0}) * Exp({roll, 0, 0})};
}

Eigen::Vector3d Flight::Velocity(double time) const {
  return (WorldFromBody(time + kDifferenceStep).position -
          WorldFromBody(time - kDifferenceStep).position) /
         (2 * kDifferenceStep);
}

ImuSample Flight::IdealImu(double time) const {
  const Pose before = WorldFromBody(time - kDifferenceStep);
  const Pose now = WorldFromBody(time);
  const Pose after = WorldFromBody(time + kDifferenceStep);
  const Eigen::Vector3d acceleration =
      (before.position - 2 * now.position + after.position) / (kDifferenceStep * kDifferenceStep);
  return {.gyro = Log(before.rotation.conjugate() * after.rotation) / (2 * kDifferenceStep),
          .accel = now.rotation.conjugate() * (acceleration - GravityInWorld())};
}

}  // namespace otolith::ingest
