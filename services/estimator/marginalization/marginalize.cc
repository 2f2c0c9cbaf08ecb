#include "services/estimator/marginalization/marginalize.h"

#include <algorithm>
#include <stdexcept>

#include "services/estimator/marginalization/elimination.h"

namespace otolith::estimator {

Prior Marginalize(const Factors& factors, const Variables& variables, const std::set<Key>& leaving,
                  Elimination elimination, int threads) {
  const Problem problem(factors, variables, Problem::Held::kAsFree);
  Prior prior;
  ColumnSplit split;
  std::vector<double> offset;  // Of the staying variables from their linearization points.
  for (const auto& [key, variable, column] : problem.blocks()) {
    const bool stays = !variable.fixed && !leaving.contains(key);
    if (stays && key.kind == kLandmarkKind) {
      throw std::invalid_argument("a landmark cannot stay in the prior");
    }
    if (column == Problem::kNoColumn) continue;
    for (int i = 0; i < key.kind.size; ++i) {
      (stays ? split.staying : split.leaving).push_back(column + i);
    }
    if (!stays) continue;
    prior.keys.push_back(key);
    prior.points.push_back(variable.first_estimate.value_or(variable.value));
    for (const double part :
         Difference(key.kind, variable.value.data(), prior.points.back().data())) {
      offset.push_back(part);
    }
  }

  LinearCost cost = elimination == Elimination::kSchur ? EliminateBySchur(problem, split, threads)
                                                       : EliminateBySquareRoot(problem, split);
  // The residual was taken at the current values, and the prior states it at x0.
  prior.residual =
      cost.residual - cost.jacobian * Eigen::VectorXd::Map(offset.data(), std::ssize(offset));
  prior.jacobian = std::move(cost.jacobian);
  return prior;
}

void MarginalizeIntoPrior(Factors factors, const std::set<Key>& leaving,
                          const EstimatorSettings& settings, Graph& graph) {
  const auto in_prior = [&](const Key& key) { return graph.InPrior(key); };
  if (factors.empty() && std::ranges::none_of(leaving, in_prior)) return;
  PrependPrior(graph.prior(), factors);
  const bool schur = settings.marginalization == MarginalizationForm::kSchur;
  graph.SetPrior(
      Marginalize(factors, graph.variables(), leaving,
                  schur ? Elimination::kSchur : Elimination::kSquareRoot, settings.threads),
      settings.fej);
}

}  // namespace otolith::estimator
