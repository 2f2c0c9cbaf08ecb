// The pose-only update, which is an iterated Kalman update.

#include <Eigen/Cholesky>

#include "services/estimator/window/window.h"

namespace otolith::estimator {
namespace {

Matrix15d GivenThePose(const Matrix15d& covariance) {
  const Eigen::Matrix<double, 6, 15> root =
      covariance.topLeftCorner<6, 6>().llt().matrixL().solve(covariance.topRows<6>());
  return covariance - root.transpose() * root;
}

}  // namespace

void Window::UpdateNewestPose() {
  constexpr int kMostSteps = 6;
  constexpr double kShortStep = 4;  // Squared, in standard deviations.

  const std::shared_ptr<const Preintegration> interval =
      sensor<Imu>().IntervalInto(graph_.newest().id);
  const NavState before = graph_.StateOf(graph_.previous());
  const Matrix15d relative = interval->PredictCovariance(before, GivenThePose(graph_.covariance()));
  std::vector<PoseTerm> terms;
  for (const Sensor* sensor : sensors()) {
    if (PoseTerm term = sensor->PoseOnlyTerm(graph_)) terms.push_back(std::move(term));
  }

  const Matrix6d prior_information =
      relative.topLeftCorner<6, 6>().llt().solve(Matrix6d::Identity());
  Vector6d correction = Vector6d::Zero();
  Matrix6d posterior;
  for (int i = 0; i < kMostSteps; ++i) {
    PoseSystem system{prior_information, prior_information * correction};
    for (const PoseTerm& term : terms) term(correction, system);
    posterior = system.information.llt().solve(Matrix6d::Identity());
    correction -= posterior * system.gradient;
    if (system.gradient.dot(posterior * system.gradient) < kShortStep) break;
  }

  const Eigen::Matrix<double, 15, 6> state_by_pose = relative.leftCols<6>() * prior_information;
  NavState state = graph_.StateOf(graph_.newest());
  state.world_from_body = Plus(state.world_from_body, correction);
  state.velocity += state_by_pose.middleRows<3>(kVelocityRow) * correction;
  state.biases += state_by_pose.bottomRows<6>() * correction;
  graph_.SetState(graph_.newest().id, state);
  const Matrix15d gained =
      state_by_pose * (relative.topLeftCorner<6, 6>() - posterior) * state_by_pose.transpose();
  graph_.SetCovariance(interval->PredictCovariance(before, graph_.covariance()) -
                       (gained + gained.transpose()) / 2);
}

}  // namespace otolith::estimator
