#include "services/estimator/solver/solver.h"

#include <algorithm>
#include <limits>

#include "common/geometry/linear_algebra.h"
#include "services/estimator/solver/normal_equations.h"

namespace otolith::estimator {

Eigen::MatrixXd Solve(Problem& problem, const SolverOptions& options) {
  if (options.kind == SolverKind::kStructured) return SolveByStructure(problem, options);
  SolveWithCeres(problem, options);
  return Reduce(problem, 0, options.threads).information;
}

Eigen::MatrixXd Covariance(const Problem& problem, const Eigen::MatrixXd& information,
                           std::span<const Key> keys) {
  Eigen::MatrixXd selection = Eigen::MatrixXd::Zero(information.rows(), TangentSize(keys));
  int column = 0;
  for (const Key& key : keys) {
    const int size = TangentSize(key.kind);
    selection.block(problem.ColumnOf(key), column, size, size).setIdentity();
    column += size;
  }
  // Information below the rank tolerance is rounding error. Adding that much gives such a direction
  // a very large variance, where a pseudo-inverse would give it none.
  for (double floor = kRankTolerance * kRankTolerance; floor < 1; floor *= 100) {
    Eigen::MatrixXd regular = information;
    regular.diagonal() += floor * information.diagonal().cwiseAbs().cwiseMax(1);
    if (const std::optional<Eigen::MatrixXd> columns = SolvePositive(regular, selection)) {
      const Eigen::MatrixXd covariance = selection.transpose() * *columns;
      return (covariance + covariance.transpose()) / 2;
    }
  }
  return Eigen::MatrixXd::Constant(column, column, std::numeric_limits<double>::quiet_NaN());
}

}  // namespace otolith::estimator
