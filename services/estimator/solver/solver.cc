#include "services/estimator/solver/solver.h"

#include <algorithm>
#include <limits>

#include "common/geometry/linear_algebra.h"
#include "services/estimator/solver/normal_equations.h"

namespace otolith::estimator {

Solution Solve(Problem& problem, const SolverOptions& options) {
  if (options.kind == SolverKind::kStructured)
    return {problem.reduced_keys(), SolveByStructure(problem, options)};
  SolveWithCeres(problem, options);
  return {problem.reduced_keys(), Reduce(problem, 0, options.threads).information};
}

// Information below the rank tolerance is rounding error. Adding that much gives such a direction
// a very large variance, where a pseudo-inverse would give it none.
Eigen::MatrixXd CovarianceTimes(const Eigen::MatrixXd& information,
                                const Eigen::MatrixXd& columns) {
  for (double floor = kRankTolerance * kRankTolerance; floor < 1; floor *= 100) {
    Eigen::MatrixXd regular = information;
    regular.diagonal() += floor * information.diagonal().cwiseAbs().cwiseMax(1);
    if (std::optional<Eigen::MatrixXd> inverted = SolvePositive(regular, columns))
      return std::move(*inverted);
  }
  return Eigen::MatrixXd::Constant(columns.rows(), columns.cols(),
                                   std::numeric_limits<double>::quiet_NaN());
}

Eigen::MatrixXd Solution::CovarianceColumns(const std::vector<int>& columns) const {
  const Eigen::MatrixXd identity =
      Eigen::MatrixXd::Identity(information.rows(), information.cols());
  return CovarianceTimes(information, identity(Eigen::all, columns));
}

Eigen::MatrixXd Solution::Covariance(std::span<const Key> chosen) const {
  const std::vector<int> columns = ColumnsIn(keys, chosen);
  const Eigen::MatrixXd covariance = CovarianceColumns(columns)(columns, Eigen::all);
  return (covariance + covariance.transpose()) / 2;
}

double Solution::NormalizedInnovation(const Factor& factor, const Graph& graph) const {
  std::vector<const double*> values;
  for (const Key& key : factor.keys()) values.push_back(graph.ValueOf(key).data());
  Eigen::VectorXd residual(factor.residual_size());
  Eigen::MatrixXd jacobian(residual.size(), TangentSize(factor.keys()));
  factor.Evaluate(values.data(), residual.data(), jacobian.data());
  Eigen::MatrixXd covariance = jacobian * Covariance(factor.keys()) * jacobian.transpose();
  covariance.diagonal().array() += 1;
  const std::optional<Eigen::MatrixXd> weighted = SolvePositive(covariance, residual);
  return weighted ? std::sqrt(residual.dot(weighted->col(0)))
                  : std::numeric_limits<double>::infinity();
}

void Solution::Release(const Prior& hold) {
  for (const Key& key : hold.keys) {
    const int size = key.kind.size;
    const int column = ColumnIn(keys, key);
    const auto stiffness = hold.jacobian.middleCols(hold.ColumnOf(key), size);
    information.block(column, column, size, size) -= stiffness.transpose().lazyProduct(stiffness);
  }
}

void Solution::CopyUncertaintyTo(Graph& graph) const {
  const FrameId newest = graph.newest().id;
  CalibrationBelief calibration = graph.calibration();
  std::erase_if(calibration, [](const auto& entry) { return entry.second.held; });
  std::vector chosen{PoseKey(newest), VelocityKey(newest), BiasesKey(newest)};
  for (const auto& [key, guess] : calibration) chosen.push_back(key);
  const Eigen::MatrixXd covariance = Covariance(chosen);
  graph.SetCovariance(covariance.topLeftCorner<15, 15>());
  Eigen::Index row = 15;
  for (auto& [key, guess] : calibration) {
    guess.sigma = covariance.diagonal().segment(row, key.kind.size).cwiseSqrt();
    graph.SetCalibration(key, guess);
    row += key.kind.size;
  }
}

}  // namespace otolith::estimator
