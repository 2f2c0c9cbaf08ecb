#include "common/geometry/linear_algebra.h"
#include "services/estimator/marginalization/elimination.h"

namespace otolith::estimator {
namespace {

// The terms' rows, as [landmark | reduced system | residual]. The first part has three columns.
Eigen::MatrixXd StackRows(const Problem& problem, std::span<const Problem::Term> terms) {
  Eigen::Index rows = 0;
  for (const Problem::Term& term : terms) rows += term.factor->residual_size();
  Eigen::MatrixXd stack = Eigen::MatrixXd::Zero(rows, 3 + TangentSize(problem.reduced_keys()) + 1);
  TermEvaluator evaluator(problem);
  Eigen::Index row = 0;
  for (const Problem::Term& term : terms) {
    const TermEvaluator::Linearization linear = evaluator.Linearize(term);
    auto own_rows = stack.middleRows(row, linear.residual.size());
    own_rows.rightCols<1>() = linear.residual;
    int column = 0;
    for (const int index : term.blocks) {
      const Problem::Block& block = problem.blocks()[index];
      const int size = block.key.kind.size;
      if (!block.variable.fixed) {
        own_rows.middleCols(block.key.kind == kLandmarkKind ? 0 : 3 + block.column, size) =
            linear.jacobian.middleCols(column, size);
      }
      column += size;
    }
    row += linear.residual.size();
  }
  return stack;
}

// What the rows say once the first `columns` variables are free to take any value.
Eigen::MatrixXd ProjectOut(Eigen::MatrixXd system, Eigen::Index columns) {
  const Eigen::Index rank = Triangularize(system, columns);
  return system.bottomRightCorner(system.rows() - rank, system.cols() - columns);
}

// All rows as [reduced system | residual], with the landmarks projected out one by one.
// `diagonal` gets the columns' squared lengths from before that.
Eigen::MatrixXd RowsWithoutLandmarks(const Problem& problem, Eigen::VectorXd& diagonal) {
  constexpr int kTallest = 8;  // Rows for each column.
  const int size = TangentSize(problem.reduced_keys());
  diagonal.setZero(size);
  Eigen::MatrixXd system(0, size + 1);
  Eigen::Index rows = 0;  // Those of `system` that are in use.
  // A triangle says all that a tall stack does, and keeps the memory bounded.
  const auto compress = [&] {
    system.conservativeResize(rows, Eigen::NoChange);
    rows = Triangularize(system, size);
  };
  const auto add = [&](std::span<const Problem::Term> terms) {
    Eigen::MatrixXd stack = StackRows(problem, terms);
    const Eigen::VectorXd lengths = stack.colwise().squaredNorm();
    diagonal += lengths.segment(3, size);
    stack.leftCols(3) *= UnitScales(lengths.head(3)).asDiagonal();
    const Eigen::MatrixXd part = ProjectOut(std::move(stack), 3);
    if (rows > kTallest * size) compress();
    if (rows + part.rows() > system.rows()) {
      system.conservativeResize(2 * rows + part.rows(), Eigen::NoChange);
    }
    system.middleRows(rows, part.rows()) = part;
    rows += part.rows();
  };
  for (const Problem::Cluster& cluster : problem.clusters()) add(cluster.terms);
  if (rows > size) compress();  // It is cheap while the columns that no landmark meets are empty.
  add(problem.dense_terms());
  return system.topRows(rows);
}

}  // namespace

LinearCost EliminateBySquareRoot(const Problem& problem, const ColumnSplit& split) {
  Eigen::VectorXd diagonal;
  Eigen::MatrixXd system = RowsWithoutLandmarks(problem, diagonal);
  const Eigen::VectorXd scales = UnitScales(diagonal);
  system.leftCols(scales.size()) *= scales.asDiagonal();

  std::vector<int> order = split.leaving;
  order.insert(order.end(), split.staying.begin(), split.staying.end());
  order.push_back(static_cast<int>(scales.size()));
  Eigen::MatrixXd rest = ProjectOut(system(Eigen::all, order), std::ssize(split.leaving));

  const Eigen::Index staying = std::ssize(split.staying);
  const Eigen::Index rank = Triangularize(rest, staying);
  const Eigen::VectorXd lengths = scales(split.staying).cwiseInverse();
  return {rest.topLeftCorner(rank, staying) * lengths.asDiagonal(), rest.col(staying).head(rank)};
}

}  // namespace otolith::estimator
