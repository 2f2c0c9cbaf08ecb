#include "services/estimator/solver/solver.h"

#include <algorithm>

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
    const auto block = std::ranges::lower_bound(problem.blocks(), key, {}, &Problem::Block::key);
    selection.block(block->column, column, size, size).setIdentity();
    column += size;
  }
  // Cholesky is far quicker, but may also succeed on a matrix that is singular up to rounding.
  const Eigen::VectorXd scales = UnitScales(information.diagonal());
  std::optional<Eigen::MatrixXd> columns = SolvePositive(information, selection);
  const auto largest_scaled = [&] {
    const Eigen::VectorXd variances = columns->cwiseProduct(selection).rowwise().sum();
    return variances.cwiseProduct(information.diagonal()).maxCoeff();
  };
  if (!columns || largest_scaled() * kRankTolerance * kRankTolerance > 1) {
    columns = PseudoInverse(information, scales) * selection;
  }
  const Eigen::MatrixXd covariance = selection.transpose() * *columns;
  return (covariance + covariance.transpose()) / 2;
}

}  // namespace otolith::estimator
