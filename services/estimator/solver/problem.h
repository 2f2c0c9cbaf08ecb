#pragma once

#include <Eigen/Core>

#include <span>
#include <vector>

#include "services/estimator/graph/graph.h"

namespace otolith::estimator {

// Factors bound to a working copy of the variables that they use.
//
// The blocks lie in one array in the order of their keys, so nothing that follows from their
// addresses, such as Ceres's order of elimination, differs from run to run.
class Problem {
 public:
  static constexpr int kNoColumn = -1;

  enum class Held { kAsFixed, kAsFree };

  struct Block {
    Key key;
    Variable variable;
    // In the reduced system, which has all free variables but the landmarks.
    int column = kNoColumn;
  };

  struct Term {
    const Factor* factor = nullptr;
    std::span<const int> blocks;  // For each of the factor's keys.
    int columns = 0;              // Of the factor's Jacobian.
  };

  // A free landmark, and the terms that use it.
  struct Cluster {
    int landmark = 0;
    std::span<const Term> terms;
  };

  // `factors` must outlive the problem. Throws std::out_of_range for a key that has no variable.
  Problem(const Factors& factors, const Variables& variables, Held held = Held::kAsFixed);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  std::span<Block> blocks() { return blocks_; }
  std::span<const Block> blocks() const { return blocks_; }

  // Each term is in exactly one cluster, or among the dense terms.
  std::span<const Term> terms() const { return terms_; }
  std::span<const Term> dense_terms() const { return dense_terms_; }
  std::span<const Cluster> clusters() const { return clusters_; }

  // The variables of the reduced system, in the order of their columns.
  const std::vector<Key>& reduced_keys() const { return reduced_keys_; }

  double Cost() const;
  void CopyValuesTo(Graph& graph) const;

 private:
  void BindBlocks(const Factors& factors, const Variables& variables, Held held);
  void GroupTerms(const Factors& factors);

  std::vector<Block> blocks_;
  std::vector<int> block_indices_;
  std::vector<Term> terms_;
  std::span<const Term> dense_terms_;
  std::vector<Cluster> clusters_;
  std::vector<Key> reduced_keys_;
};

// Evaluates a problem's terms into buffers that it reuses, so each thread needs its own.
class TermEvaluator {
 public:
  struct Linearization {
    Eigen::Map<const Eigen::VectorXd> residual;
    Eigen::Map<const Eigen::MatrixXd> jacobian;  // Fixed variables have their columns too.
    double cost;
  };

  explicit TermEvaluator(const Problem& problem) : problem_(problem) {}

  // The length of the whitened residual at the problem's values.
  double ResidualNorm(const Problem::Term& term);

  // At the problem's values, scaled for the robust loss. Valid until the next call.
  Linearization Linearize(const Problem::Term& term);

  // Like Factor::Evaluate, but with the Jacobian taken at the first estimates where there are any.
  void Evaluate(const Problem::Term& term, const double* const* values, double* residual,
                double* jacobian);

 private:
  void Gather(const Problem::Term& term);

  const Problem& problem_;
  std::vector<const double*> values_;
  std::vector<const double*> points_;
  std::vector<double> residual_;
  std::vector<double> jacobian_;
};

}  // namespace otolith::estimator
