#include "services/ingest/simulator/flight.h"

#include <cmath>
#include <numbers>

#include "services/ingest/simulator/random.h"

namespace otolith::ingest {
namespace {

// Of the central differences, in seconds. Their error is below 1e-6, far under the IMU's noise.
constexpr double kDifferenceStep = 1e-3;

constexpr double kRampSeconds = 2;

// The way that is covered by a speed that rises from 0 to 1 from time 0 on. The speed follows a
// quintic smoothstep, so that the acceleration is smooth too.
double Ramp(double time) {
  const double s = std::max(0.0, time / kRampSeconds);
  return kRampSeconds * (s < 1 ? s * s * s * s * (2.5 + s * (s - 3)) : s - 0.5);
}

// Level laps of an ellipse, at a changing speed.
Pose Lap(double progress) {
  const double angle = 0.35 * progress + 0.15 * std::sin(0.9 * progress);
  return {{2.8 * std::cos(angle), 2 * std::sin(angle), 0},
          Exp({0, 0, std::atan2(2 * std::cos(angle), -2.8 * std::sin(angle))})};
}

// Speed and turn rate never change, so the IMU cannot tell its biases from the path's scale.
Pose Circle(double progress) {
  constexpr double kRadius = 2.2;  // m
  constexpr double kSpeed = 2;     // m/s
  const double angle = kSpeed / kRadius * progress;
  return {kRadius * Eigen::Vector3d(std::sin(angle), -std::cos(angle), 0), Exp({0, 0, angle})};
}

// A triangle wave with rounded corners: 0.46 m/s, which reverses every 12.6 s from 6.3 s on.
Pose Shuttle(double progress) { return {{1.85 * std::asin(0.999 * std::sin(progress / 4)), 0, 0}}; }

}  // namespace

Flight::Flight(int seed, double rest_s) : Flight({.rest_s = rest_s, .seed = seed}) {}

Flight::Flight(const SimulatorSettings& settings) : settings_(settings) {
  Random random(settings.seed, Random::Stream::kFlight);
  for (double& phase : phases_) phase = random.Uniform(0, 2 * std::numbers::pi);
}

// The position along the path, in seconds at full speed. If it `halts`, it stands still throughout
// the trouble.
double Flight::Progress(double time, bool halts) const {
  const double progress = settings_.rest_s == 0 ? time : Ramp(time - settings_.rest_s);
  if (!halts) return progress;
  const double since = time - settings_.trouble_start_s;
  return progress - Ramp(since + kRampSeconds) + Ramp(since - settings_.trouble_s);
}

Pose Flight::WorldFromBody(double time) const {
  const bool stops =
      settings_.trouble == Trouble::kStop || settings_.trouble == Trouble::kBlankWall;
  const double moved = Progress(time, stops || settings_.trouble == Trouble::kPureRotation);
  const double turned = Progress(time, stops);
  if (settings_.motion == SimulatedMotion::kDrive)
    return {Lap(moved).position, Lap(turned).rotation};
  if (settings_.motion == SimulatedMotion::kCircle)
    return {Circle(moved).position, Circle(turned).rotation};
  if (settings_.motion == SimulatedMotion::kCruise) return Shuttle(moved);

  // A slow wave with a small quick one on it, within [-1, 1].
  const auto sway = [&](size_t axis, double slow_radps, double quick_radps) {
    const double progress = axis < 3 ? moved : turned;
    return 0.93 * std::sin(slow_radps * progress + phases_[2 * axis]) +
           0.07 * std::sin(quick_radps * progress + phases_[2 * axis + 1]);
  };
  const Eigen::Vector3d position(sway(0, 0.37, 1.7), sway(1, 0.53, 2.1), sway(2, 0.71, 2.9));
  const double roll = 0.20 * sway(3, 1.1, 4.3);
  const double pitch = 0.18 * sway(4, 0.9, 3.7);
  const double yaw = 0.9 * sway(5, 0.43, 2.3) + 0.2 * turned;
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
