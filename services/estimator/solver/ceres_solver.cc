// Presents the factors to Ceres.
#include <ceres/cost_function.h>
#include <ceres/iteration_callback.h>
#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/ordered_groups.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <deque>

#include "services/estimator/solver/solver.h"

namespace otolith::estimator {
namespace {

int ValueSize(Kind kind) { return kind.rigid ? kind.size + 1 : kind.size; }

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// The tangent of pose.h. Ceres only ever multiplies a cost's Jacobian by the manifold's, so the
// former is given by the tangent, with a column of zeros, and the latter drops that column.
class PoseManifold final : public ceres::Manifold {
 public:
  int AmbientSize() const override { return 7; }
  int TangentSize() const override { return 6; }
  bool Plus(const double* x, const double* delta, double* sum) const override {
    std::ranges::copy(ToValue(otolith::Plus(AsPose(x), Vector6d(delta))), sum);
    return true;
  }
  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    RowMajor::Map(jacobian, 7, 6).setIdentity();
    return true;
  }
  // Solving needs neither.
  bool Minus(const double* /*y*/, const double* /*x*/, double* /*step*/) const override {
    return false;
  }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override { return false; }
};

// What all cost functions of a solve share. Ceres runs on one thread, since with more the order of
// its sums, and so its result, would vary.
struct CeresScratch {
  TermEvaluator evaluator;
  std::vector<double> jacobian;
};

class CeresCost final : public ceres::CostFunction {
 public:
  CeresCost(const Problem::Term& term, CeresScratch& scratch) : term_(term), scratch_(scratch) {
    set_num_residuals(term.factor->residual_size());
    for (const Key& key : term.factor->keys()) {
      mutable_parameter_block_sizes()->push_back(ValueSize(key.kind));
    }
  }

  bool Evaluate(const double* const* values, double* residual, double** jacobians) const override {
    scratch_.jacobian.resize(static_cast<size_t>(num_residuals()) * term_.columns);
    double* tangent = jacobians == nullptr ? nullptr : scratch_.jacobian.data();
    scratch_.evaluator.Evaluate(term_, values, residual, tangent);
    if (jacobians == nullptr) return true;
    for (const Key& key : term_.factor->keys()) {
      if (double* own = *jacobians++) {
        RowMajor::Map(own, num_residuals(), ValueSize(key.kind)).setZero().leftCols(key.kind.size) =
            Eigen::MatrixXd::Map(tangent, num_residuals(), key.kind.size);
      }
      tangent += std::ptrdiff_t{num_residuals()} * key.kind.size;
    }
    return true;
  }

 private:
  const Problem::Term& term_;
  CeresScratch& scratch_;
};

// Ceres's own tolerances are relative.
class StopWhenSettled final : public ceres::IterationCallback {
 public:
  explicit StopWhenSettled(double tolerance) : tolerance_(tolerance) {}

  ceres::CallbackReturnType operator()(const ceres::IterationSummary& step) override {
    const bool settled =
        step.iteration > 0 && step.step_is_valid && std::abs(step.cost_change) < tolerance_;
    return settled ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : ceres::SOLVER_CONTINUE;
  }

 private:
  double tolerance_;
};

ceres::Solver::Options CeresOptions(Problem& problem, const SolverOptions& options) {
  ceres::Solver::Options ceres_options;
  ceres_options.max_num_iterations = options.max_iterations;
  ceres_options.initial_trust_region_radius = 1 / kInitialDamping;
  ceres_options.max_trust_region_radius = 1 / kInitialDamping;
  ceres_options.function_tolerance = 0;
  ceres_options.parameter_tolerance = 1e-14;
  ceres_options.logging_type = ceres::SILENT;
  ceres_options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  if (problem.clusters().empty() || problem.reduced_keys().empty()) return ceres_options;

  ceres_options.linear_solver_type = ceres::DENSE_SCHUR;
  ceres_options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (Problem::Block& block : problem.blocks()) {
    ceres_options.linear_solver_ordering->AddElementToGroup(
        block.variable.value.data(), block.key.kind == kLandmarkKind ? 0 : 1);
  }
  return ceres_options;
}

}  // namespace

void SolveWithCeres(Problem& problem, const SolverOptions& options) {
  CeresScratch scratch{TermEvaluator(problem)};
  PoseManifold manifold;
  std::deque<CeresCost> costs;
  std::deque<ceres::HuberLoss> losses;
  ceres::Problem::Options ownership;
  ownership.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.disable_all_safety_checks = true;
  ceres::Problem adapted(ownership);

  for (Problem::Block& block : problem.blocks()) {
    double* value = block.variable.value.data();
    adapted.AddParameterBlock(value, ValueSize(block.key.kind));
    if (block.key.kind.rigid) adapted.SetManifold(value, &manifold);
    if (block.variable.fixed) adapted.SetParameterBlockConstant(value);
  }
  std::vector<double*> values;
  for (const Problem::Term& term : problem.terms()) {
    values.clear();
    for (const int block : term.blocks) {
      values.push_back(problem.blocks()[block].variable.value.data());
    }
    const double threshold = term.factor->loss().threshold;
    adapted.AddResidualBlock(&costs.emplace_back(term, scratch),
                             std::isinf(threshold) ? nullptr : &losses.emplace_back(threshold),
                             values);
  }

  StopWhenSettled stop(options.cost_tolerance);
  ceres::Solver::Options ceres_options = CeresOptions(problem, options);
  ceres_options.callbacks.push_back(&stop);
  // A solve that fails leaves the values as they were, and the next frame tries again.
  ceres::Solver::Summary summary;
  ceres::Solve(ceres_options, &adapted, &summary);
}

}  // namespace otolith::estimator
