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

// Moves the problem's free variables to a minimum of its cost, by Levenberg-Marquardt. Returns the
// information matrix of Problem::reduced_keys there, or one last step before.
Eigen::MatrixXd Solve(Problem& problem, const SolverOptions& options);

// The joint covariance of `keys`, from that matrix. A direction without any information, as in a
// problem with a free gauge, is given the largest variance that the precision can tell.
Eigen::MatrixXd Covariance(const Problem& problem, const Eigen::MatrixXd& information,
                           std::span<const Key> keys);

// The two back ends of Solve.
void SolveWithCeres(Problem& problem, const SolverOptions& options);
Eigen::MatrixXd SolveByStructure(Problem& problem, const SolverOptions& options);

}  // namespace otolith::estimator
