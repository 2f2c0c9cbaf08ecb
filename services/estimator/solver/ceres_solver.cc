// Presents the factors to Ceres.
#include <ceres/cost_function.h>
#include <ceres/iteration_callback.h>
#include <ceres/loss_function.h>
#include <ceres/ordered_groups.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <deque>

#include "services/estimator/solver/pose_manifold.h"
#include "services/estimator/solver/solver.h"

namespace otolith::estimator {
namespace {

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
    const std::span<const Key> keys = term_.factor->keys();
    for (size_t i = 0; i < keys.size(); ++i) {
      if (jacobians[i] != nullptr) ToAmbient(keys[i].kind, values[i], tangent, jacobians[i]);
      tangent += std::ptrdiff_t{num_residuals()} * TangentSize(keys[i].kind);
    }
    return true;
  }

 private:
  // Ceres wants derivatives by the stored numbers, row by row.
  void ToAmbient(Kind kind, const double* value, const double* tangent, double* ambient) const {
    using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    const auto from = Eigen::MatrixXd::Map(tangent, num_residuals(), TangentSize(kind));
    auto to = RowMajor::Map(ambient, num_residuals(), ValueSize(kind));
    if (IsRigid(kind)) {
      to.leftCols<3>() = from.leftCols<3>();
      to.rightCols<4>() = from.rightCols<3>().lazyProduct(TurnByQuaternion(value));
    } else {
      to = from;
    }
  }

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
        block.variable.value.data(), block.key.kind == Kind::kLandmark ? 0 : 1);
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
    if (IsRigid(block.key.kind)) adapted.SetManifold(value, &manifold);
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
