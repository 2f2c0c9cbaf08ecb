#pragma once

#include <set>

#include "common/config/estimator_settings.h"
#include "services/estimator/graph/graph.h"

namespace otolith::estimator {

enum class Elimination {
  kSchur,       // On the information matrix, with pseudo-inverses.
  kSquareRoot,  // On the Jacobian, by rank-revealing QR.
};

// Linearizes `factors`, with their robust weights, and eliminates the `leaving` variables. The
// result is what those factors said of their other free variables, linearized at their first
// estimates where they have them. It has as many rows as its rank.
//
// All free landmarks of the factors must be leaving: one in the prior would fill it in.
Prior Marginalize(const Factors& factors, const Variables& variables, const std::set<Key>& leaving,
                  Elimination elimination, int threads);

// Makes that the graph's prior, by the method of the settings. `factors` are all that have a
// leaving variable, apart from the prior. The variables themselves stay in the graph.
void MarginalizeIntoPrior(Factors factors, const std::set<Key>& leaving,
                          const EstimatorSettings& settings, Graph& graph);

}  // namespace otolith::estimator
