// Levenberg-Marquardt on the reduced system, which eliminates the landmarks one by one in blocks
// of fixed size.
#include <algorithm>

#include "common/geometry/linear_algebra.h"
#include "services/estimator/solver/normal_equations.h"
#include "services/estimator/solver/solver.h"

namespace otolith::estimator {
namespace {

// Takes the step of the damped system, and returns by how much it should lower the cost.
std::optional<double> TakeStep(const ReducedSystem& system, double damping, Problem& problem) {
  Eigen::MatrixXd damped = system.information;
  damped.diagonal() += damping * system.diagonal.cwiseMax(1);
  const std::optional<Eigen::MatrixXd> solution = SolvePositive(damped, -system.gradient);
  if (!solution) return std::nullopt;
  const Eigen::VectorXd step = *solution;

  const auto move = [](Problem::Block& block, const double* tangent) {
    block.variable.value = Retract(block.key.kind, block.variable.value, tangent);
  };
  for (Problem::Block& block : problem.blocks()) {
    if (block.column != Problem::kNoColumn) move(block, &step[block.column]);
  }
  double twice_gain = -system.gradient.dot(step);
  for (size_t i = 0; i < system.landmarks.size(); ++i) {
    const EliminatedLandmark& landmark = system.landmarks[i];
    move(problem.blocks()[problem.clusters()[i].landmark], landmark.Step(step).data());
    twice_gain += landmark.gradient.dot(landmark.inverse * landmark.gradient);
  }
  return twice_gain / 2;
}

}  // namespace

Eigen::MatrixXd SolveByStructure(Problem& problem, const SolverOptions& options) {
  constexpr double kDampingAfterFailure = 1e-6;
  constexpr double kSureGain = 10;
  double damping = kInitialDamping;
  ReducedSystem system;
  for (int iteration = 0; iteration < options.max_iterations; ++iteration) {
    system = Reduce(problem, damping, options.threads);
    const std::vector<Problem::Block> before(problem.blocks().begin(), problem.blocks().end());
    const std::optional<double> expected_gain = TakeStep(system, damping, problem);
    // A step of a few standard deviations stays where the linearization holds, and needs no check.
    const bool sure = expected_gain && *expected_gain < std::min(options.cost_tolerance, kSureGain);
    if (sure || (expected_gain && problem.Cost() < system.cost)) {
      if (*expected_gain < options.cost_tolerance) break;
      damping = std::max(damping / 100, kInitialDamping);
    } else {
      std::ranges::copy(before, problem.blocks().begin());
      damping = std::max(damping * 100, kDampingAfterFailure);
    }
  }
  // Damped landmarks would pass for better known than they are.
  if (damping > kInitialDamping) system = Reduce(problem, 0, options.threads);
  return std::move(system.information);
}

}  // namespace otolith::estimator
