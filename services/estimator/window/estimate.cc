#include "services/estimator/window/estimate.h"

#include <fmt/core.h>

#include <algorithm>

namespace otolith::estimator {
namespace {

// How long a state stays good after it was confirmed. Fixes may come only once a second.
constexpr Nanoseconds kGraceWithCameras = kSecond / 2;
constexpr Nanoseconds kGraceWithFixes = 3 * kSecond / 2;
constexpr double kLongestMotionModelCoast = 1;  // s. A hand may reverse its motion in that time.

// Beyond these the estimate has run away: no robot is this fast, and no working IMU this far off.
constexpr double kMostSpeed = 400;                      // m/s
constexpr double kMostGyroBias = 0.5;                   // rad/s
constexpr double kMostAccelBias = 3;                    // m/s^2
constexpr Nanoseconds kLongestContradiction = kSecond;  // Longer than a passer-by fills the view.

Nanoseconds LongestCoast(const Rig& rig, const EstimatorSettings& settings) {
  double seconds = rig.cameras.empty() ? settings.max_outage_s : settings.max_blind_s;
  if (!rig.has_imu()) seconds = std::min(seconds, kLongestMotionModelCoast);
  return FromSeconds(std::min(seconds, 1e8));  // Any more could overflow a time.
}

// What a state's covariance gains from the uncertain place of its world.
Matrix15d FromPlacement(const Placement& placement, const NavState& state) {
  Eigen::Matrix<double, 15, 6> by_placement = Eigen::Matrix<double, 15, 6>::Zero();
  by_placement.topLeftCorner<3, 3>().setIdentity();
  by_placement.topRightCorner<9, 3>() << -Skew(state.world_from_body.position - placement.point),
      state.world_from_body.rotation.toRotationMatrix().transpose(), -Skew(state.velocity);
  const Matrix15d covariance = by_placement * placement.covariance * by_placement.transpose();
  return (covariance + covariance.transpose()) / 2;
}

bool IsFinite(const Estimate& estimate, const Graph& graph) {
  return estimate.covariance.allFinite() &&
         (!estimate.global || estimate.global->covariance.allFinite()) &&
         std::ranges::all_of(graph.variables(), [](const auto& entry) {
           return std::ranges::all_of(entry.second.value,
                                      [](double x) { return std::isfinite(x); });
         });
}

}  // namespace

Estimate EstimateOf(const Window& window) {
  const Graph& graph = window.graph();
  const Nanoseconds confirmed = window.evidence().confirmed;
  const Nanoseconds grace = window.rig().cameras.empty() ? kGraceWithFixes : kGraceWithCameras;
  const NavState state = graph.StateOf(graph.newest());
  Placement tilted{state.world_from_body.position};
  tilted.covariance.diagonal().segment<2>(3).setConstant(
      std::pow(window.sensor<Imu>().HiddenTiltSigma(graph), 2));
  return {.state = state,
          .covariance = graph.covariance() + graph.held_covariance() +
                        FromPlacement(window.placement(), state) + FromPlacement(tilted, state),
          .global = window.sensor<Gnss>().Global(graph),
          .inertial = window.rig().has_imu(),
          .good_until = confirmed + (window.contradicted() ? 0 : grace),
          .usable_until = confirmed + LongestCoast(window.rig(), window.settings()),
          .model = window.sensor<Imu>().Model(graph)};
}

bool IsFinite(const Window& window) { return IsFinite(EstimateOf(window), window.graph()); }

std::string WhyLost(const Window& window) {
  const Estimate estimate = EstimateOf(window);
  if (!IsFinite(estimate, window.graph())) return "the solution was not finite";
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
  const bool cameras = !window.rig().cameras.empty();
  if (time - window.evidence().uncontradicted > kLongestContradiction)
    return "the tracks contradicted it for a second";
  if (!cameras && window.sensor<Gnss>().Contradicts(window.graph()))
    return "the fixes contradicted it";
  if (estimate.health() != Health::kLost) return "";
  return fmt::format("there was no {} for {:.1f} s", cameras ? "landmark" : "fix",
                     ToSeconds(time - window.evidence().confirmed));
}

}  // namespace otolith::estimator
