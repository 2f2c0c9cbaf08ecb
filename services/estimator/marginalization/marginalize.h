#pragma once

#include <set>

#include "services/estimator/graph/prior.h"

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

}  // namespace otolith::estimator
