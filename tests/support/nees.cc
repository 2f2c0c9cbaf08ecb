#include "tests/support/nees.h"

#include <Eigen/LU>

#include <cmath>

namespace otolith::testing {
namespace {

// The turn about z and the shift that take `truth` closest to `anchor`.
Pose WorldFromTruth(const Pose& anchor, const Pose& truth) {
  const Eigen::Quaterniond difference = anchor.rotation * truth.rotation.conjugate();
  const Eigen::Quaterniond yaw = Exp({0, 0, 2 * std::atan2(difference.z(), difference.w())});
  return {anchor.position - yaw * truth.position, yaw};
}

}  // namespace

Nees MeasureNees(const SyntheticFlight& flight, const EstimatorSettings& settings) {
  estimator::Estimator estimator(flight.rig, settings);
  size_t next = 0;
  for (; estimator.window() == nullptr; ++next) {
    estimator.Process(flight.frames.at(next), flight.imu);
  }
  const estimator::Window& window = *estimator.window();
  const Pose world_from_truth =
      WorldFromTruth(window.graph().WorldFromBody(window.graph().frames().front().id),
                     flight.TruthAt(window.start_time()).world_from_body);

  const std::vector<estimator::Estimate> estimates = flight.Feed(estimator, next);
  Nees mean;
  for (const estimator::Estimate& estimate : estimates) {
    const estimator::NavState& truth = flight.TruthAt(estimate.state.time);
    const auto share = [&](const Eigen::Vector3d& error, int row) {
      const Eigen::Matrix3d covariance = estimate.covariance.block<3, 3>(row, row);
      return error.dot(covariance.inverse() * error) / 3 / static_cast<double>(estimates.size());
    };
    const Vector6d error =
        Minus(world_from_truth * truth.world_from_body, estimate.state.world_from_body);
    mean.position += share(error.head<3>(), estimator::kPositionRow);
    mean.attitude += share(error.tail<3>(), estimator::kRotationRow);
    mean.velocity += share(world_from_truth.rotation * truth.velocity - estimate.state.velocity,
                           estimator::kVelocityRow);
  }
  return mean;
}

}  // namespace otolith::testing
