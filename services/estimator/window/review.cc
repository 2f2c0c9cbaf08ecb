#include "services/estimator/window/review.h"

#include <algorithm>
#include <cmath>

#include "common/geometry/linear_algebra.h"
#include "services/estimator/solver/normal_equations.h"

namespace otolith::estimator {
namespace {

// Freeing a hypothesis must lower the cost by this much for each of its numbers, and once more.
// Chance lowers it by 1/2.
constexpr double kCostOfANumber = 2;
// No calibration is wrong by this many times what is expected of a rough one.
constexpr double kAbsurd = 5;
constexpr double kChanceOfWrong = 0.25;  // Of a held part, on a rig with a wrong one.

// The cost as a function of the calibration alone, with all else at its best.
struct Marginal {
  std::vector<Key> keys;
  Eigen::MatrixXd covariance;
  Eigen::VectorXd step;  // To the minimum.
  Eigen::MatrixXd information;
  Eigen::MatrixXd with_state;  // The covariance of the newest state and the calibration.
};

std::vector<Key> CalibrationKeys(const Graph& graph, bool held) {
  std::vector<Key> keys;
  for (const auto& [key, guess] : graph.calibration()) {
    if (guess.held == held) keys.push_back(key);
  }
  return keys;
}

std::optional<Marginal> MarginalOf(const Factors& factors, const Graph& graph, int threads) {
  const Problem problem(factors, graph.variables(), Problem::Held::kAsFree);
  ReducedSystem system = Reduce(problem, 0, threads);
  const Solution whole{problem.reduced_keys(), std::move(system.information)};
  Marginal marginal;
  for (const auto& [key, guess] : graph.calibration()) marginal.keys.push_back(key);
  const std::vector<int> rows = ColumnsIn(whole.keys, marginal.keys);
  const Eigen::MatrixXd columns = whole.CovarianceColumns(rows);
  const FrameId newest = graph.newest().id;
  const std::array state{PoseKey(newest), VelocityKey(newest), BiasesKey(newest)};
  marginal.covariance = columns(rows, Eigen::all);
  marginal.with_state = columns(ColumnsIn(whole.keys, state), Eigen::all);
  marginal.step = -columns.transpose() * system.gradient;
  const std::optional<Eigen::MatrixXd> information = SolvePositive(
      marginal.covariance, Eigen::MatrixXd::Identity(std::ssize(rows), std::ssize(rows)));
  if (!information || !information->allFinite() || !marginal.step.allFinite()) return std::nullopt;
  marginal.information = *information;
  return marginal;
}

// How far a calibration of which no part is free yet is in doubt, from 0 to 1. It takes both odds
// that the rig is a rough one, and room for its errors to hide from the review. The powers were
// chosen on simulated flights.
double DoubtOfGiven(const Marginal& marginal, const Graph& graph) {
  constexpr double kOddsPower = 6;
  constexpr double kEvidenceWeight = 0.5;  // Errors that last count too often in the cost.
  double untested = 0;  // The share of a number's first variance that is left, on average.
  for (const auto& [key, guess] : graph.calibration()) {
    const auto left =
        marginal.covariance.diagonal().segment(ColumnIn(marginal.keys, key), key.kind.size);
    untested += left.cwiseQuotient(guess.sigma.cwiseAbs2()).cwiseMin(1).sum();
  }
  untested /= static_cast<double>(marginal.step.size());
  const double gain = marginal.step.dot(marginal.information * marginal.step) / 2;
  const double log_odds = kOddsPower * std::log(untested) + kEvidenceWeight * gain;
  return untested * untested / (1 + std::exp(-log_odds));
}

// The states' covariance allows for the held parts: for their spread, and for the step they would
// take. It does so in full once a part is free, since a calibration that is wrong in one part is
// not to be trusted in the others.
Matrix15d HeldCovariance(const Marginal& marginal, const Graph& graph) {
  const std::vector<int> held = ColumnsIn(marginal.keys, CalibrationKeys(graph, true));
  if (held.empty()) return Matrix15d::Zero();
  const double doubt = std::ssize(held) < marginal.step.size() ? 1 : DoubtOfGiven(marginal, graph);
  const Eigen::MatrixXd with_held = marginal.with_state(Eigen::all, held);
  const Eigen::MatrixXd by_held =
      CovarianceTimes(marginal.covariance(held, held), with_held.transpose()).transpose();
  const Eigen::VectorXd step = by_held * marginal.step(held);
  const Matrix15d covariance =
      kChanceOfWrong * by_held * with_held.transpose() + step * step.transpose();
  return doubt * (covariance + covariance.transpose()) / 2;
}

// What would come of freeing a hypothesis's held variables.
struct TestResult {
  // The fall of the cost, less their price.
  double merit = -std::numeric_limits<double>::infinity();
  bool significant = false;
};

TestResult TestHypothesis(const Hypothesis& hypothesis, const Marginal& marginal,
                          const Graph& graph) {
  std::vector<Key> keys;  // Its own, and then those that are free already.
  std::vector<double> sound;
  for (const auto& [key, sigma] : hypothesis.sound) {
    if (!graph.calibration().contains(key) || graph.IsFree(key)) continue;
    keys.push_back(key);
    sound.insert(sound.end(), sigma.begin(), sigma.end());
  }
  const Eigen::Index size = std::ssize(sound);
  if (size == 0) return {};
  std::ranges::copy(CalibrationKeys(graph, false), std::back_inserter(keys));
  const std::vector<int> columns = ColumnsIn(marginal.keys, keys);
  const Eigen::MatrixXd inverse = CovarianceTimes(
      marginal.information(columns, columns), Eigen::MatrixXd::Identity(std::ssize(columns), size));
  const Eigen::VectorXd step =
      inverse.transpose() * (marginal.information(columns, Eigen::all) * marginal.step);
  const Eigen::MatrixXd covariance = inverse.topRows(size);
  const Eigen::ArrayXd excess =
      (step.cwiseAbs() - Eigen::VectorXd::Map(sound.data(), size)).array() /
      covariance.diagonal().array().sqrt();
  const std::optional<Eigen::MatrixXd> weighted = SolvePositive(covariance, step);
  if (!weighted) return {};
  const double merit =
      step.dot(weighted->col(0)) / 2 - kCostOfANumber * static_cast<double>(size + 1);
  return {merit, merit > 0 && excess.maxCoeff() > hypothesis.significance};
}

bool IsAbsurd(const Marginal& marginal, const Graph& graph) {
  return std::ranges::any_of(graph.calibration(), [&](const std::pair<const Key, Guess>& entry) {
    const auto& [key, guess] = entry;
    return guess.held && marginal.step.segment(ColumnIn(marginal.keys, key), key.kind.size)
                                 .cwiseQuotient(guess.sigma)
                                 .lpNorm<Eigen::Infinity>() > kAbsurd;
  });
}

}  // namespace

ReviewResult ReviewCalibration(const Factors& factors, std::span<const Hypothesis> hypotheses,
                               int threads, Graph& graph) {
  const std::optional<Marginal> marginal = MarginalOf(factors, graph, threads);
  if (!marginal) return ReviewResult::kUnchanged;
  if (IsAbsurd(*marginal, graph)) return ReviewResult::kTainted;
  // A value is also off by the step that holding keeps it from.
  const Eigen::VectorXd overall =
      (marginal->covariance.diagonal() + marginal->step.cwiseAbs2()).cwiseSqrt();
  for (const Key& key : marginal->keys) {
    Guess guess = graph.calibration().at(key);
    guess.overall_sigma = overall.segment(ColumnIn(marginal->keys, key), key.kind.size);
    graph.SetCalibration(key, guess);
  }
  graph.SetHeldCovariance(HeldCovariance(*marginal, graph));

  std::vector<TestResult> results;
  results.reserve(hypotheses.size());
  for (const Hypothesis& one : hypotheses) results.push_back(TestHypothesis(one, *marginal, graph));
  if (std::ranges::none_of(results, &TestResult::significant)) return ReviewResult::kUnchanged;
  // One fault makes several significant, and its own need not be the first.
  const auto best = std::ranges::max_element(results, {}, &TestResult::merit) - results.begin();
  for (const auto& [key, sigma] : hypotheses[best].sound) {
    if (graph.calibration().contains(key)) graph.Release(key);
  }
  return ReviewResult::kFreed;
}

}  // namespace otolith::estimator
