#pragma once

#include <Eigen/Core>

#include <vector>

#include "services/estimator/solver/problem.h"

namespace otolith::estimator {

// Which columns of a problem's reduced system go, and which stay.
struct ColumnSplit {
  std::vector<int> leaving;
  std::vector<int> staying;
};

// The cost 1/2 |residual + jacobian step|^2 of a step from the problem's values.
struct LinearCost {
  Eigen::MatrixXd jacobian;
  Eigen::VectorXd residual;
};

// Both eliminate the landmarks and the leaving columns, and give the same cost up to a constant.
LinearCost EliminateBySchur(const Problem& problem, const ColumnSplit& split, int threads);
LinearCost EliminateBySquareRoot(const Problem& problem, const ColumnSplit& split);

}  // namespace otolith::estimator
