#pragma once

#include <Eigen/Core>

#include <span>

#include "common/config/estimator_settings.h"
#include "services/estimator/solver/problem.h"

namespace otolith::estimator {

// There is no time limit, so that a result depends on the data alone.
struct SolverOptions {
  SolverKind kind = SolverKind::kCeres;
  int max_iterations = 50;
  int threads = 1;
  // The solver stops after a step that lowers the cost by less. A step of one standard deviation
  // lowers it by 1/2.
  double cost_tolerance = 1e-6;
};

// The damping with which both solvers begin, relative to the diagonal. A window starts near its
// minimum, and the IMU's large weights would let any more hold back its weak directions.
constexpr double kInitialDamping = 1e-10;

// The inverse of an information matrix, times these columns. A direction without any information,
// as in a problem with a free gauge, is given the largest variance that the precision can tell.
Eigen::MatrixXd CovarianceTimes(const Eigen::MatrixXd& information, const Eigen::MatrixXd& columns);

// What a solve knows of the free variables but the landmarks.
struct Solution {
  std::vector<Key> keys;
  Eigen::MatrixXd information;  // At the minimum, or one last step before.

  // Some columns of the covariance of all of them.
  Eigen::MatrixXd CovarianceColumns(const std::vector<int>& columns) const;
  // The joint covariance of some of them.
  Eigen::MatrixXd Covariance(std::span<const Key> chosen) const;
  // How many of its standard deviations long the innovation of a factor is that was not solved.
  double NormalizedInnovation(const Factor& factor, const Graph& graph) const;

  // Takes a prior with independent variables out again: what it held still is not known any better.
  void Release(const Prior& hold);
  // The covariance of the newest state, and the free calibration's standard deviations.
  void CopyUncertaintyTo(Graph& graph) const;
};

// Moves the problem's free variables to a minimum of its cost, by Levenberg-Marquardt.
Solution Solve(Problem& problem, const SolverOptions& options);

// The two back ends of Solve.
void SolveWithCeres(Problem& problem, const SolverOptions& options);
Eigen::MatrixXd SolveByStructure(Problem& problem, const SolverOptions& options);

}  // namespace otolith::estimator
