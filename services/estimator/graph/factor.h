#pragma once

#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "services/estimator/graph/columns.h"

namespace otolith::estimator {

// A sensor defines the kinds of its factors, with the numbers of WindowFactor.Kind.
enum class FactorKind { kPrior = 1 };

// Quadratic up to `threshold` and linear beyond it. The default is quadratic throughout.
struct HuberLoss {
  double threshold = std::numeric_limits<double>::infinity();

  double Cost(double norm) const {
    return norm <= threshold ? norm * norm / 2 : threshold * (norm - threshold / 2);
  }

  // Scaled by this, a residual and its Jacobian give the loss's gradient.
  double Scale(double norm) const { return norm <= threshold ? 1 : std::sqrt(threshold / norm); }
};

// One term of the cost. Solving, marginalizing and covariance all go through this interface.
class Factor {
 public:
  virtual ~Factor() = default;

  virtual FactorKind kind() const = 0;

  // All different, and at most one of them a landmark.
  virtual std::span<const Key> keys() const = 0;

  virtual int residual_size() const = 0;
  virtual HuberLoss loss() const { return {}; }

  // values[i] is the value of keys()[i]. Writes the whitened residual and, unless `jacobian` is
  // null, its derivative by the keys' tangents side by side, column by column.
  virtual void Evaluate(const double* const* values, double* residual, double* jacobian) const = 0;
};

using Factors = std::vector<std::unique_ptr<const Factor>>;

}  // namespace otolith::estimator
