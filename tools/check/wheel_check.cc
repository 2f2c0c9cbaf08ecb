#include "tools/check/wheel_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "common/geometry/median.h"

namespace otolith::check {
namespace {

// Samples of two sensors that are further apart say little of each other.
constexpr Nanoseconds kSimultaneous = kSecond / 10;

Eigen::Vector3d VelocityOf(const WheelSample& sample) {
  return {sample.vx, sample.vy.value_or(0), sample.vz.value_or(0)};
}

// The first sample from this time on, or null if there is none soon.
template <typename Sample>
const Sample* SampleAt(std::span<const Sample> samples, Nanoseconds time) {
  const auto sample = std::ranges::lower_bound(samples, time, {}, &Sample::time);
  return sample == samples.end() || sample->time - time > kSimultaneous ? nullptr : &*sample;
}

void CheckWheelSpeed(std::span<const WheelSample> wheels, Report& report) {
  const auto [slowest, fastest] = std::ranges::minmax(wheels, {}, &WheelSample::vx);
  const auto given = [&](std::optional<double> WheelSample::*column, const char* name) {
    const auto has = [&](const WheelSample& sample) { return (sample.*column).has_value(); };
    return std::ranges::any_of(wheels, has) ? name : "";
  };
  report.facts.push_back(fmt::format("the wheels give vx{}{}{}, with vx from {:.2f} to {:.2f} m/s",
                                     given(&WheelSample::vy, ", vy"),
                                     given(&WheelSample::vz, ", vz"),
                                     given(&WheelSample::wz, ", wz"), slowest.vx, fastest.vx));
  if (slowest.vx == 0 && fastest.vx == 0) {
    report.Add({"wheel speed", Finding::Weight::kWarning, "the wheels' vx is always exactly 0",
                "unless the rig stands still, check that its driver fills in the velocity"});
  }
}

void CheckWheelTurnRate(const Pose& body_from_wheel, std::span<const WheelSample> wheels,
                        std::span<const ImuSample> samples, Report& report) {
  constexpr double kLeastTurning = 0.15;  // rad/s, RMS. Several times a gyro's bias.
  constexpr double kMostMismatch = 1.6;   // As a ratio. Skid steering comes near it.
  const Eigen::Vector3d axis = body_from_wheel.rotation * Eigen::Vector3d::UnitZ();
  double count = 0;
  double products = 0;
  double squares = 0;
  for (const WheelSample& wheel : wheels) {
    const ImuSample* sample = SampleAt(samples, wheel.time);
    if (!wheel.wz || sample == nullptr) continue;
    const double rate = axis.dot(sample->gyro);
    ++count;
    products += rate * *wheel.wz;
    squares += rate * rate;
  }
  if (squares <= count * kLeastTurning * kLeastTurning) return;
  const double ratio = products / squares;
  const std::string seen = fmt::format("the wheels' wz is {:.3g} times the gyro's", ratio);
  if (ratio > 1 / kMostMismatch && ratio < kMostMismatch) return report.facts.push_back(seen);
  report.Add({"wheel turn rate", Finding::Weight::kWarning, seen,
              "it must be in rad/s, counterclockwise about the z axis of the wheels' T_BS"});
}

void CheckWheelDirection(const Pose& body_from_wheel, std::span<const WheelSample> wheels,
                         std::span<const Turn> turns, Report& report) {
  constexpr double kLeastSpeed = 0.2;  // m/s. More slowly, the images show no direction.
  constexpr size_t kFewestTurns = 20;
  constexpr double kMostDeg = 30;  // A camera far from the axle moves sideways in a bend.
  std::vector<double> angles;
  for (const Turn& turn : turns) {
    const WheelSample* wheel = SampleAt(wheels, std::midpoint(turn.begin, turn.end));
    if (wheel == nullptr || VelocityOf(*wheel).norm() < kLeastSpeed) continue;
    const Eigen::Vector3d velocity = body_from_wheel.rotation * VelocityOf(*wheel);
    angles.push_back(std::atan2(velocity.cross(turn.heading).norm(), velocity.dot(turn.heading)));
  }
  if (angles.size() < kFewestTurns) {
    report.facts.emplace_back(
        "the images show too little travel for the wheels' direction to be checked");
    return;
  }
  const double degrees = Median(angles) / kDegree;
  const std::string seen = fmt::format(
      "the wheels' velocity is {:.0f}° from the direction of travel in the images", degrees);
  if (degrees <= kMostDeg) return report.facts.push_back(seen);
  report.Add({"wheel direction", Finding::Weight::kWarning, seen,
              "check the sign of vx, and give a T_BS for the wheels whose x axis points forward"});
}

}  // namespace

void CheckWheels(const Pose& body_from_wheel, std::span<const WheelSample> wheels,
                 std::span<const ImuSample> samples, std::span<const Turn> turns, Report& report) {
  if (wheels.empty()) return;
  CheckWheelSpeed(wheels, report);
  CheckWheelTurnRate(body_from_wheel, wheels, samples, report);
  CheckWheelDirection(body_from_wheel, wheels, turns, report);
}

}  // namespace otolith::check
