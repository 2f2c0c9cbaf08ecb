#include "tests/support/nees.h"

#include <Eigen/LU>

#include <algorithm>
#include <cmath>

namespace otolith::testing {
namespace {

// The turn about z and the shift that take `truth` closest to `anchor`.
Pose WorldFromTruth(const Pose& anchor, const Pose& truth) {
  const Eigen::Quaterniond difference = anchor.rotation * truth.rotation.conjugate();
  const Eigen::Quaterniond yaw = Exp({0, 0, 2 * std::atan2(difference.z(), difference.w())});
  return {anchor.position - yaw * truth.position, yaw};
}

std::optional<Pose> TruthAt(std::span<const StampedPose> truth, Nanoseconds time) {
  const auto after = std::ranges::upper_bound(truth, time, {}, &StampedPose::time);
  if (after == truth.begin() || after == truth.end()) return std::nullopt;
  const auto& [begin, from] = after[-1];
  const auto& [end, to] = *after;
  return Plus(from, Fraction(time, begin, end) * Minus(to, from));
}

// Of an error that has this derivative by the state, for each degree of freedom.
double NormalizedSquare(const Eigen::VectorXd& error, const Eigen::MatrixXd& by_state,
                        const estimator::Matrix15d& covariance) {
  const Eigen::MatrixXd own = by_state * covariance * by_state.transpose();
  return error.dot(own.inverse() * error) / static_cast<double>(error.size());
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
    const estimator::NavState truth = flight.TruthAt(estimate.state.time);
    const auto share = [&](const Eigen::VectorXd& error, int row) {
      return NormalizedSquare(error, estimator::Matrix15d::Identity().middleRows(row, error.size()),
                              estimate.covariance) /
             static_cast<double>(estimates.size());
    };
    const Vector6d error =
        Minus(world_from_truth * truth.world_from_body, estimate.state.world_from_body);
    mean.pose += share(error, estimator::kPositionRow);
    mean.position += share(error.head<3>(), estimator::kPositionRow);
    mean.attitude += share(error.tail<3>(), estimator::kRotationRow);
    mean.velocity += share(world_from_truth.rotation * truth.velocity - estimate.state.velocity,
                           estimator::kVelocityRow);
  }
  return mean;
}

BodyNees MeasureBodyNees(std::span<const estimator::Estimate> estimates,
                         std::span<const StampedPose> truth) {
  constexpr Nanoseconds kHalfSpan = kSecond / 50;
  constexpr double kMost = 50;
  BodyNees sum;
  double count = 0;
  for (const estimator::Estimate& estimate : estimates) {
    const auto& [time, pose, velocity, biases] = estimate.state;
    const std::optional<Pose> before = TruthAt(truth, time - kHalfSpan);
    const std::optional<Pose> now = TruthAt(truth, time);
    const std::optional<Pose> after = TruthAt(truth, time + kHalfSpan);
    if (!before || !now || !after) continue;
    const Eigen::Matrix3d body_from_world = pose.rotation.conjugate().toRotationMatrix();
    const auto add = [&](const Eigen::VectorXd& error, const Eigen::MatrixXd& by_state) {
      return std::min(NormalizedSquare(error, by_state, estimate.covariance), kMost);
    };

    Eigen::MatrixXd by_state = Eigen::MatrixXd::Zero(3, 15);
    const Eigen::Vector3d true_up = now->rotation.conjugate() * Eigen::Vector3d::UnitZ();
    by_state.middleCols<3>(estimator::kRotationRow) = pose.rotation * Skew(body_from_world.col(2));
    sum.tilt += add((pose.rotation * true_up).head<2>(), by_state.topRows<2>());

    const Eigen::Vector3d true_velocity =
        now->rotation.conjugate() * (after->position - before->position) / ToSeconds(2 * kHalfSpan);
    by_state.middleCols<3>(estimator::kRotationRow) = Skew(body_from_world * velocity);
    by_state.middleCols<3>(estimator::kVelocityRow) = body_from_world;
    sum.velocity += add(true_velocity - body_from_world * velocity, by_state);
    ++count;
  }
  return {sum.tilt / count, sum.velocity / count};
}

}  // namespace otolith::testing
