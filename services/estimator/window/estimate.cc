#include "services/estimator/window/estimate.h"

#include <fmt/core.h>

#include <algorithm>

#include "services/estimator/sensors/gnss/gnss.h"

namespace otolith::estimator {
namespace {

double LongestCoast(const Rig& rig, const EstimatorSettings& settings) {
  constexpr double kByMotionModel = 1;  // s
  if (rig.cameras.empty()) return settings.max_outage_s;
  return rig.has_imu() ? settings.max_blind_s : std::min(settings.max_blind_s, kByMotionModel);
}

}  // namespace

Estimate EstimateOf(const Window& window, const EstimatorSettings& settings) {
  // Fixes may come only once a second.
  const Nanoseconds usual_grace = window.rig.cameras.empty() ? 3 * kSecond / 2 : kSecond / 2;
  const Nanoseconds grace = window.uncontradicted_time < window.newest().time ? 0 : usual_grace;
  Estimate estimate{.state = window.StateOf(window.newest()),
                    .covariance = window.uncertainty.state,
                    .inertial = window.rig.has_imu(),
                    .good_until = window.confirmed_time + grace,
                    .usable_until = window.confirmed_time +
                                    FromSeconds(std::min(LongestCoast(window.rig, settings), 1e8))};
  if (const std::optional<Pose> enu_from_world = window.EnuFromWorld()) {
    estimate.global = {*enu_from_world, window.georeference.origin, window.uncertainty.global};
  }
  return estimate;
}

bool IsFinite(const Window& window) {
  return window.uncertainty.state.allFinite() && window.uncertainty.global.allFinite() &&
         std::ranges::all_of(window.variables, [](const auto& entry) {
           return std::ranges::all_of(entry.second.value,
                                      [](double x) { return std::isfinite(x); });
         });
}

std::string WhyLost(const Window& window, const EstimatorSettings& settings) {
  constexpr double kMostSpeed = 400;     // m/s
  constexpr double kMostGyroBias = 0.5;  // rad/s
  constexpr double kMostAccelBias = 3;   // m/s^2
  constexpr Nanoseconds kLongestContradiction = kSecond;

  if (!IsFinite(window)) return "the solution was not finite";
  const Estimate estimate = EstimateOf(window, settings);
  const auto& [time, pose, velocity, biases] = estimate.state;
  if (velocity.norm() > kMostSpeed)
    return fmt::format("the speed ran away to {:.0f} m/s", velocity.norm());
  // One that nothing holds is far off too, but its covariance says so.
  const Vector6d excess =
      (biases.cwiseAbs() - 3 * estimate.covariance.diagonal().tail<6>().cwiseSqrt()).cwiseMax(0);
  if (estimate.inertial &&
      (excess.head<3>().norm() > kMostGyroBias || excess.tail<3>().norm() > kMostAccelBias)) {
    return "the IMU's biases ran away";
  }
  const bool cameras = !window.rig.cameras.empty();
  if (time - window.uncontradicted_time > kLongestContradiction)
    return "the tracks contradicted it for a second";
  if (!cameras && FixesContradict(window)) return "the fixes contradicted it";
  if (estimate.health() != Health::kLost) return "";
  return fmt::format("there was no {} for {:.1f} s", cameras ? "landmark" : "fix",
                     ToSeconds(time - window.confirmed_time));
}

}  // namespace otolith::estimator
