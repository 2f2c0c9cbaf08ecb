#include "services/estimator/solver/problem.h"

#include <algorithm>
#include <stdexcept>

namespace otolith::estimator {

Problem::Problem(const Factors& factors, const Variables& variables, Held held) {
  BindBlocks(factors, variables, held);
  GroupTerms(factors);
}

void Problem::BindBlocks(const Factors& factors, const Variables& variables, Held held) {
  std::vector<Key> keys;
  keys.reserve(variables.size());
  for (const auto& [key, variable] : variables) keys.push_back(key);

  // First the indices count among all variables, and then among the used ones.
  constexpr int kUnused = -1;
  std::vector<int> block_of(keys.size(), kUnused);
  for (const auto& factor : factors) {
    for (const Key& key : factor->keys()) {
      const auto found = std::ranges::lower_bound(keys, key);
      if (found == keys.end() || *found != key) throw std::out_of_range("a factor has no variable");
      block_indices_.push_back(static_cast<int>(found - keys.begin()));
      block_of[block_indices_.back()] = 0;
    }
  }
  int column = 0;
  auto block = block_of.begin();
  for (const auto& [key, variable] : variables) {
    if (int& index = *block++; index != kUnused) {
      index = static_cast<int>(blocks_.size());
      blocks_.push_back({key, variable});
      blocks_.back().variable.fixed |= variable.held && held == Held::kAsFixed;
      if (blocks_.back().variable.fixed || key.kind == kLandmarkKind) continue;
      blocks_.back().column = column;
      column += key.kind.size;
      reduced_keys_.push_back(key);
    }
  }
  for (int& index : block_indices_) index = block_of[index];
}

void Problem::GroupTerms(const Factors& factors) {
  std::span<const int> indices = block_indices_;
  terms_.reserve(factors.size());
  for (const auto& factor : factors) {
    const std::span<const Key> keys = factor->keys();
    terms_.push_back({factor.get(), indices.first(keys.size()), TangentSize(keys)});
    indices = indices.subspan(keys.size());
  }

  constexpr int kNone = -1;
  const auto landmark_of = [&](const Term& term) {
    const auto block = std::ranges::find_if(term.blocks, [&](int index) {
      return blocks_[index].key.kind == kLandmarkKind && !blocks_[index].variable.fixed;
    });
    return block == term.blocks.end() ? kNone : *block;
  };
  if (!std::ranges::is_sorted(terms_, {}, landmark_of)) {
    std::ranges::stable_sort(terms_, {}, landmark_of);
  }
  for (auto first = terms_.begin(); first != terms_.end();) {
    const int landmark = landmark_of(*first);
    const auto end = std::find_if(first, terms_.end(),
                                  [&](const Term& term) { return landmark_of(term) != landmark; });
    if (landmark == kNone) {
      dense_terms_ = {first, end};
    } else {
      clusters_.push_back({landmark, {first, end}});
    }
    first = end;
  }
}

double Problem::Cost() const {
  TermEvaluator evaluator(*this);
  double cost = 0;
  for (const Term& term : terms_) cost += term.factor->loss().Cost(evaluator.ResidualNorm(term));
  return cost;
}

void Problem::CopyValuesTo(Graph& graph) const {
  for (const Block& block : blocks_) graph.Set(block.key, block.variable.value);
}

void TermEvaluator::Gather(const Problem::Term& term) {
  values_.clear();
  for (const int block : term.blocks) {
    values_.push_back(problem_.blocks()[block].variable.value.data());
  }
  residual_.resize(term.factor->residual_size());
}

double TermEvaluator::ResidualNorm(const Problem::Term& term) {
  Gather(term);
  term.factor->Evaluate(values_.data(), residual_.data(), nullptr);
  return Eigen::VectorXd::Map(residual_.data(), std::ssize(residual_)).norm();
}

TermEvaluator::Linearization TermEvaluator::Linearize(const Problem::Term& term) {
  Gather(term);
  const Eigen::Index rows = std::ssize(residual_);
  jacobian_.resize(std::max<size_t>(jacobian_.size(), rows * term.columns));
  Evaluate(term, values_.data(), residual_.data(), jacobian_.data());

  auto residual = Eigen::VectorXd::Map(residual_.data(), rows);
  const double norm = residual.norm();
  const HuberLoss loss = term.factor->loss();
  if (norm > loss.threshold) {
    residual *= loss.Scale(norm);
    Eigen::VectorXd::Map(jacobian_.data(), rows * term.columns) *= loss.Scale(norm);
  }
  return {{residual_.data(), rows}, {jacobian_.data(), rows, term.columns}, loss.Cost(norm)};
}

void TermEvaluator::Evaluate(const Problem::Term& term, const double* const* values,
                             double* residual, double* jacobian) {
  if (jacobian != nullptr) {
    points_.clear();
    for (size_t i = 0; i < term.blocks.size(); ++i) {
      const std::optional<Value>& first = problem_.blocks()[term.blocks[i]].variable.first_estimate;
      const bool apart = first && !std::equal(first->begin(), first->end(), values[i]);
      points_.push_back(apart ? first->data() : values[i]);
    }
    term.factor->Evaluate(points_.data(), residual, jacobian);
    if (std::equal(points_.begin(), points_.end(), values)) return;
  }
  term.factor->Evaluate(values, residual, nullptr);
}

}  // namespace otolith::estimator
