// The parts of a Graph that deal with calibration variables.

#include <algorithm>

#include "services/estimator/graph/graph.h"

namespace otolith::estimator {

void Graph::SetCalibration(const Key& key, const Guess& guess) {
  variables_[key] = {.value = guess.mean, .held = guess.held};
  calibration_[key] = guess;
}

void Graph::Calibrate(const CalibrationBelief& joint, const Eigen::MatrixXd& whitening) {
  const auto is_new = [&](const auto& entry) { return !InPrior(entry.first); };
  const bool together = whitening.size() > 0 && std::ranges::all_of(joint, is_new);
  for (const auto& [key, guess] : joint) {
    if (!InPrior(key)) {
      Introduce(key, guess.mean, guess.sigma.cwiseInverse().asDiagonal());
      SetCalibration(key, guess);
    } else if (!guess.held) {
      Release(key);
    }
  }
  if (!together) return;
  const auto tied = std::make_shared<Prior>(*prior_);
  tied->jacobian.bottomRightCorner(whitening.rows(), whitening.cols()) = whitening;
  prior_ = tied;
}

void Graph::Release(const Key& key) { variables_.at(key).held = calibration_.at(key).held = false; }

void Graph::DropHeldFromPrior() {
  std::vector<Key> free;
  std::vector<Key> held;
  for (const Key& key : prior_->keys) (variables_.at(key).held ? held : free).push_back(key);
  prior_ = std::make_shared<Prior>(prior_->Conditioned(std::move(free), held, variables_));
}

void Graph::Advance(const Key& key, const Key& rate, double factor) {
  const auto later = std::make_shared<Prior>(*prior_);
  later->jacobian.col(later->ColumnOf(rate)) -= factor * later->jacobian.col(later->ColumnOf(key));
  later->PointOf(key)[0] += factor * later->PointOf(rate)[0];
  prior_ = later;
  Set(key, {ValueOf(key)[0] + factor * ValueOf(rate)[0]});
}

// Only the combination of rows that lies along its column says anything of it, and that is
// weakened.
void Graph::Diffuse(const Key& key, double variance) {
  const Eigen::VectorXd column = prior_->jacobian.col(prior_->ColumnOf(key));
  const Eigen::VectorXd along = column.normalized();
  const Eigen::VectorXd lost = (1 - 1 / std::sqrt(1 + variance * column.squaredNorm())) * along;
  const auto wider = std::make_shared<Prior>(*prior_);
  wider->jacobian.noalias() -= lost * (along.transpose() * prior_->jacobian);
  wider->residual -= lost * along.dot(prior_->residual);
  prior_ = wider;
}

}  // namespace otolith::estimator
