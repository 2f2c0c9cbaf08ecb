#include "services/estimator/window/review.h"

#include <algorithm>

#include "common/geometry/linear_algebra.h"
#include "services/estimator/solver/normal_equations.h"

namespace otolith::estimator {
namespace {

// A suspect is convicted if a number is beyond what is sound by this many standard deviations.
constexpr double kConviction = 3;
// Freeing it must also lower the cost by this much for each of its numbers, and once more. Chance
// lowers it by 1/2.
constexpr double kCostOfANumber = 2;
// No calibration is wrong by this many times what is expected of a rough one.
constexpr double kAbsurd = 5;
constexpr double kChanceOfWrong = 0.25;  // Of a held part, on a rig with a wrong one.

// The cost as a function of the calibration alone, with all else at its best.
struct Marginal {
  std::map<Key, int> columns;
  Eigen::MatrixXd covariance;
  Eigen::VectorXd step;  // To the minimum.
  Eigen::MatrixXd information;
  Eigen::MatrixXd with_state;  // The covariance of the newest state and the calibration.
};

std::optional<Marginal> MarginalOf(const Factors& factors, const Graph& graph, int threads) {
  const Problem problem(factors, graph.variables(), Problem::Held::kAsFree);
  ReducedSystem system = Reduce(problem, 0, threads);
  const Solution whole{problem.reduced_keys(), std::move(system.information)};
  Marginal marginal;
  std::vector<int> rows;
  for (const auto& [key, guess] : graph.calibration()) {
    marginal.columns[key] = static_cast<int>(rows.size());
    for (int i = 0; i < key.kind.size; ++i) rows.push_back(whole.ColumnOf(key) + i);
  }
  const Eigen::Index size = system.gradient.size();
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(size, size);
  const Eigen::MatrixXd inverse = whole.Inverted(identity(Eigen::all, rows));
  marginal.covariance = inverse(rows, Eigen::all);
  marginal.with_state.resize(15, inverse.cols());
  const FrameId newest = graph.newest().id;
  marginal.with_state << inverse.middleRows<6>(whole.ColumnOf(PoseKey(newest))),
      inverse.middleRows<3>(whole.ColumnOf(VelocityKey(newest))),
      inverse.middleRows<6>(whole.ColumnOf(BiasesKey(newest)));
  marginal.step = -inverse.transpose() * system.gradient;
  const std::optional<Eigen::MatrixXd> information = SolvePositive(
      marginal.covariance, Eigen::MatrixXd::Identity(std::ssize(rows), std::ssize(rows)));
  if (!information || !information->allFinite() || !marginal.step.allFinite()) return std::nullopt;
  marginal.information = *information;
  return marginal;
}

// A calibration that is wrong in one part is not to be trusted in the others. So once one is free,
// the states' covariance allows for the held ones: for their spread, and for the step they would
// take.
Matrix15d HeldCovariance(const Marginal& marginal, const Graph& graph) {
  std::vector<int> held;
  for (const auto& [key, column] : marginal.columns) {
    for (int i = 0; i < key.kind.size && !graph.IsFree(key); ++i) held.push_back(column + i);
  }
  if (held.empty() || std::ssize(held) == marginal.step.size()) return Matrix15d::Zero();
  const Eigen::MatrixXd with_held = marginal.with_state(Eigen::all, held);
  const Eigen::MatrixXd by_held =
      Solution{{}, marginal.covariance(held, held)}.Inverted(with_held.transpose()).transpose();
  const Eigen::VectorXd step = by_held * marginal.step(held);
  const Matrix15d covariance =
      kChanceOfWrong * by_held * with_held.transpose() + step * step.transpose();
  return (covariance + covariance.transpose()) / 2;
}

// What would come of freeing a suspect's held variables.
struct Hearing {
  double merit =
      -std::numeric_limits<double>::infinity();  // The fall of the cost, less their price.
  bool convicted = false;
};

Hearing Hear(const Suspect& suspect, const Marginal& marginal, const Graph& graph) {
  std::vector<int> columns;  // The suspect's first.
  std::vector<double> sound;
  for (const auto& [key, sigma] : suspect) {
    if (!marginal.columns.contains(key) || graph.IsFree(key)) continue;
    for (int i = 0; i < key.kind.size; ++i) columns.push_back(marginal.columns.at(key) + i);
    sound.insert(sound.end(), sigma.begin(), sigma.end());
  }
  const Eigen::Index size = std::ssize(sound);
  if (size == 0) return {};
  for (const auto& [key, column] : marginal.columns) {
    for (int i = 0; i < key.kind.size && graph.IsFree(key); ++i) columns.push_back(column + i);
  }
  const Eigen::MatrixXd inverse = Solution{{}, marginal.information(columns, columns)}.Inverted(
      Eigen::MatrixXd::Identity(std::ssize(columns), size));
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
  return {merit, merit > 0 && excess.maxCoeff() > kConviction};
}

bool IsAbsurd(const Marginal& marginal, const Graph& graph) {
  return std::ranges::any_of(graph.calibration(), [&](const std::pair<const Key, Guess>& entry) {
    const auto& [key, guess] = entry;
    return guess.held && marginal.step.segment(marginal.columns.at(key), key.kind.size)
                                 .cwiseQuotient(guess.sigma)
                                 .lpNorm<Eigen::Infinity>() > kAbsurd;
  });
}

}  // namespace

Ruling ReviewCalibration(const Factors& factors, std::span<const Suspect> suspects, int threads,
                         Graph& graph) {
  const std::optional<Marginal> marginal = MarginalOf(factors, graph, threads);
  if (!marginal) return Ruling::kUpheld;
  if (IsAbsurd(*marginal, graph)) return Ruling::kTainted;
  // A value is also off by the step that holding keeps it from.
  const Eigen::VectorXd overall =
      (marginal->covariance.diagonal() + marginal->step.cwiseAbs2()).cwiseSqrt();
  for (const auto& [key, column] : marginal->columns) {
    Guess guess = graph.calibration().at(key);
    guess.overall_sigma = overall.segment(column, key.kind.size);
    graph.SetCalibration(key, guess);
  }

  graph.SetHeldCovariance(HeldCovariance(*marginal, graph));

  std::vector<Hearing> hearings;
  for (const Suspect& suspect : suspects) hearings.push_back(Hear(suspect, *marginal, graph));
  if (std::ranges::none_of(hearings, &Hearing::convicted)) return Ruling::kUpheld;
  // One fault makes several look guilty, and need not be the first to be proved.
  const Suspect* worst =
      &suspects[std::ranges::max_element(hearings, {}, &Hearing::merit) - hearings.begin()];
  for (const auto& [key, sigma] : *worst) {
    if (graph.calibration().contains(key)) graph.Release(key);
  }
  return Ruling::kFreed;
}

}  // namespace otolith::estimator
