#pragma once

#include <Eigen/Core>

#include <memory>
#include <vector>

#include "services/estimator/graph/factor.h"

namespace otolith::estimator {

// The cost 1/2 |residual + jacobian (x - x0)|^2, with the difference taken on the manifold.
struct Prior {
  std::vector<Key> keys;      // In the order of the Jacobian's columns.
  std::vector<Value> points;  // x0, for each key.
  Eigen::MatrixXd jacobian;   // It has fewer rows than columns if some directions are free.
  Eigen::VectorXd residual;

  // Adds a variable that is independent of the others, with the cost 1/2 |whitening (x - point)|^2.
  void Append(const Key& key, const Value& point, const Eigen::MatrixXd& whitening);

  // Of one of its variables.
  Value& PointOf(const Key& key) { return points[PlaceOf(key)]; }
  const Value& PointOf(const Key& key) const { return points[PlaceOf(key)]; }
  int ColumnOf(const Key& key) const { return ColumnIn(keys, key); }
  size_t PlaceOf(const Key& key) const;  // Among the keys.

  // How far some of its variables are from their linearization points.
  Eigen::VectorXd OffsetOf(std::span<const Key> chosen, const Variables& variables) const;
  // The cost in the variables `kept`, with those in `known` at their values. It must not depend on
  // any others.
  Prior Conditioned(std::vector<Key> kept, std::span<const Key> known,
                    const Variables& variables) const;
};

class PriorFactor final : public Factor {
 public:
  explicit PriorFactor(std::shared_ptr<const Prior> prior) : prior_(std::move(prior)) {}

  FactorKind kind() const override { return FactorKind::kPrior; }
  std::span<const Key> keys() const override { return prior_->keys; }
  int residual_size() const override { return static_cast<int>(prior_->residual.size()); }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::shared_ptr<const Prior> prior_;
};

// A prior without rows is no factor.
inline void PrependPrior(const std::shared_ptr<const Prior>& prior, Factors& factors) {
  if (prior->residual.size() > 0)
    factors.insert(factors.begin(), std::make_unique<PriorFactor>(prior));
}

}  // namespace otolith::estimator
