#include "services/mapper/map/drift.h"

#include <queue>

#include "common/geometry/linear_algebra.h"

namespace otolith::mapper {
namespace {

// Edges are taken as independent, but an error of scale or of the gyro's bias is common to many. So
// these standard deviations come on top, for each metre of the chain.
constexpr double kDriftShare = 0.015;
constexpr double kTurnPerMetre = 0.05 * kDegree;
constexpr double kDriftGate = 5;  // In standard deviations.

struct Chain {
  UncertainPose first_from_last;
  double length_m = 0;
};

// Dijkstra's search, with the variance of the position as the cost.
std::optional<Chain> MostCertainChain(KeyframeId first, KeyframeId last, const Map& map) {
  std::multimap<KeyframeId, std::pair<KeyframeId, const Edge*>> neighbours;
  for (const auto& [id, keyframe] : map.keyframes) {
    for (const Edge& edge : keyframe.edges) {
      neighbours.emplace(id, std::pair(edge.from, &edge));
      neighbours.emplace(edge.from, std::pair(id, &edge));
    }
  }
  const auto cost = [](const Chain& chain) {
    return chain.first_from_last.covariance.diagonal().head<3>().sum() +
           std::pow(kDriftShare * chain.length_m, 2);
  };
  std::map<KeyframeId, Chain> best{{first, {}}};
  using Entry = std::pair<double, KeyframeId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  for (open.emplace(0, first); !open.empty();) {
    const KeyframeId id = open.top().second;
    open.pop();
    const Chain chain = best.at(id);
    if (id == last) return chain;
    for (auto [next, end] = neighbours.equal_range(id); next != end; ++next) {
      const auto [other, edge] = next->second;
      const UncertainPose step =
          edge->from == id ? edge->from_from_body : Inverse(edge->from_from_body);
      const Chain longer{chain.first_from_last * step, chain.length_m + step.pose.position.norm()};
      if (const auto known = best.find(other);
          known != best.end() && cost(known->second) <= cost(longer))
        continue;
      best[other] = longer;
      open.emplace(cost(longer), other);
    }
    neighbours.erase(id);  // Each is left only once.
  }
  return std::nullopt;
}

}  // namespace

bool CanHaveDrifted(const Edge& edge, KeyframeId id, const Map& map) {
  const std::optional<Chain> chain = MostCertainChain(edge.from, id, map);
  if (!chain) return true;
  const Matrix6d covariance =
      chain->first_from_last.covariance + edge.from_from_body.covariance +
      IsotropicCovariance(kDriftShare * chain->length_m, kTurnPerMetre * chain->length_m);
  const Vector6d error = Minus(edge.from_from_body.pose, chain->first_from_last.pose);
  const std::optional<Eigen::MatrixXd> weighted = SolvePositive(covariance, error);
  return weighted && error.dot(weighted->col(0)) < kDriftGate * kDriftGate;
}

}  // namespace otolith::mapper
