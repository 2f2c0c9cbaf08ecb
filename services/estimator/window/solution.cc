#include "services/estimator/window/solution.h"

#include <algorithm>

#include "services/estimator/sensors/camera/calibration.h"
#include "services/estimator/solver/solver.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {

Solution::Solution(Effort effort, const EstimatorSettings& settings, Window& window) {
  // Spread over a thousand unknowns, the first tolerance is a short step.
  constexpr double kRoutineTolerance = 200;
  constexpr double kThoroughTolerance = 1;
  constexpr int kThoroughIterations = 20;

  RefreshTwists(window);
  factors_ = AllFactors(window, settings);
  const auto hold =
      std::make_shared<Prior>(effort == Effort::kFirst ? Prior{} : HoldingPrior(window));
  if (!hold->keys.empty()) factors_.push_back(std::make_unique<PriorFactor>(hold));
  Problem& problem = problem_.emplace(factors_, window.variables);
  const bool routine = effort == Effort::kRoutine;
  information_ =
      Solve(problem,
            {settings.solver, std::max(settings.max_iterations, routine ? 0 : kThoroughIterations),
             settings.threads,
             routine && !window.landmarks.empty() ? kRoutineTolerance : kThoroughTolerance});
  problem.CopyValuesTo(window.variables);
  Release(*hold);
  window.uncertainty = UncertaintyOf(window);
}

Eigen::MatrixXd Solution::Covariance(std::span<const Key> keys) const {
  return estimator::Covariance(problem_.value(), information_, keys);
}

// What is held still is not known any better for it.
void Solution::Release(const Prior& hold) {
  Eigen::Index first = 0;
  for (const Key& key : hold.keys) {
    const int size = TangentSize(key.kind);
    const int column = problem_.value().ColumnOf(key);
    const auto stiffness = hold.jacobian.middleCols(first, size);
    information_.block(column, column, size, size) -= stiffness.transpose().lazyProduct(stiffness);
    first += size;
  }
}

Uncertainty Solution::UncertaintyOf(const Window& window) const {
  const FrameId newest = window.newest().id;
  std::vector keys{PoseKey(newest), VelocityKey(newest), BiasesKey(newest)};
  for (const auto& [key, sigma] : window.uncertainty.calibration) keys.push_back(key);
  const std::optional<Pose> enu_from_world = window.EnuFromWorld();
  if (enu_from_world) keys.push_back(kGeoreferenceKey);
  const Eigen::MatrixXd covariance = Covariance(keys);

  Uncertainty uncertainty{covariance.topLeftCorner<15, 15>()};
  Eigen::Index row = 15;
  for (const auto& [key, sigma] : window.uncertainty.calibration) {
    uncertainty.calibration[key] = covariance.diagonal().segment(row, sigma.size()).cwiseSqrt();
    row += sigma.size();
  }
  if (!enu_from_world) return uncertainty;

  const Pose datum_from_body = window.georeference.datum_from_world * window.WorldFromBody(newest);
  const Eigen::Matrix3d datum_to_enu =
      AsPose(window.variables.at(kGeoreferenceKey).value.data()).rotation.toRotationMatrix();
  Eigen::MatrixXd by_keys = Eigen::MatrixXd::Identity(6, covariance.cols());
  by_keys.topLeftCorner<3, 3>() = enu_from_world->rotation.toRotationMatrix();
  by_keys.topRightCorner<3, 6>() << Eigen::Matrix3d::Identity(),
      -datum_to_enu * Skew(datum_from_body.position);
  by_keys.bottomRightCorner<3, 3>() = datum_from_body.rotation.toRotationMatrix().transpose();
  const Eigen::MatrixXd global = by_keys * covariance * by_keys.transpose();
  uncertainty.global = (global + global.transpose()) / 2;
  return uncertainty;
}

}  // namespace otolith::estimator
