#include "services/mapper/map/culling.h"

#include <algorithm>
#include <utility>

namespace otolith::mapper {
namespace {

// With fewer points, a keyframe could not be recognized.
constexpr size_t kLeastPointsToKeep = 8;
// Two views are alike within this share of the scene's distance, and this turn.
constexpr double kAlikeShare = 0.2;
constexpr double kAlikeTurn = 20 * kDegree;
// How well two keyframes that are alike know each other's place, in the scene's distance or
// radians.
constexpr double kAlikeSigma = 0.001;

using Moves = std::map<KeyframeId, Attachment>;

Attachment Resolved(KeyframeId id, const Moves& moves) {
  const auto moved = moves.find(id);
  return moved == moves.end() ? Attachment{id} : moved->second;
}

// A keyframe of an earlier run stands in only for one that was recognized. Otherwise the place
// looks different now, and both looks are worth keeping.
std::optional<Attachment> FindAlike(KeyframeId id, KeyframeId first, const Map& map,
                                    const Moves& moves) {
  const Keyframe& keyframe = map.keyframes.at(id);
  const bool recognized = std::ranges::any_of(keyframe.edges, &Edge::loop);
  const double distance = TypicalDistance(*keyframe.points);
  std::optional<Attachment> best;
  double least = 1;
  for (auto older = map.keyframes.lower_bound(recognized ? 0 : first); older->first < id; ++older) {
    const Keyframe& other = older->second;
    const double apart = (other.map_from_body.position - keyframe.map_from_body.position).norm() /
                         (kAlikeShare * distance);
    if (apart >= least || other.stretch != keyframe.stretch || moves.contains(older->first) ||
        2 * other.points->size() < keyframe.points->size())
      continue;
    const double unlike = std::max(
        apart,
        other.map_from_body.rotation.angularDistance(keyframe.map_from_body.rotation) / kAlikeTurn);
    if (unlike >= least) continue;
    least = unlike;
    best = {older->first,
            {Inverse(other.map_from_body) * keyframe.map_from_body,
             IsotropicCovariance(kAlikeSigma * distance, kAlikeSigma)}};
  }
  return best;
}

// By its most certain edge. Nothing for the first keyframe of a stretch.
std::optional<Attachment> AttachByEdge(const Keyframe& keyframe, const Map& map,
                                       const Moves& moves) {
  std::optional<Attachment> best;
  for (const Edge& edge : keyframe.edges) {
    Attachment one = Resolved(edge.from, moves);
    one.keyframe_from_body = one.keyframe_from_body * edge.from_from_body;
    if (!best ||
        one.keyframe_from_body.covariance.trace() < best->keyframe_from_body.covariance.trace())
      best = one;
  }
  if (best) {
    best->keyframe_from_body.pose =
        Inverse(map.keyframes.at(best->keyframe).map_from_body) * keyframe.map_from_body;
  }
  return best;
}

// Of two edges between the same keyframes, the more certain one stays.
void Rejoin(const Attachment& from, const Edge& edge, const Attachment& to, Map& map) {
  if (from.keyframe == to.keyframe) return;
  const UncertainPose forwards =
      from.keyframe_from_body * edge.from_from_body * Inverse(to.keyframe_from_body);
  const auto [older, newer] = std::minmax(from.keyframe, to.keyframe);
  const Edge joined{older, older == from.keyframe ? forwards : Inverse(forwards), edge.loop};
  std::vector<Edge>& edges = map.keyframes.at(newer).edges;
  const auto twin = std::ranges::find(edges, joined.from, &Edge::from);
  if (twin == edges.end()) {
    edges.push_back(joined);
  } else if (joined.from_from_body.covariance.trace() < twin->from_from_body.covariance.trace()) {
    *twin = {joined.from, joined.from_from_body, joined.loop && twin->loop};
  } else {
    twin->loop &= joined.loop;
  }
}

}  // namespace

std::map<KeyframeId, Attachment> CullKeyframes(KeyframeId first, const std::set<KeyframeId>& kept,
                                               Map& map) {
  Moves moves;
  for (auto entry = map.keyframes.lower_bound(first); entry != map.keyframes.end(); ++entry) {
    const auto& [id, keyframe] = *entry;
    if (kept.contains(id)) continue;
    const std::optional<Attachment> stand_in = keyframe.points->size() < kLeastPointsToKeep
                                                   ? AttachByEdge(keyframe, map, moves)
                                                   : FindAlike(id, first, map, moves);
    if (stand_in) moves[id] = *stand_in;
  }
  for (auto entry = map.keyframes.lower_bound(first); entry != map.keyframes.end(); ++entry) {
    for (const Edge& edge : std::exchange(entry->second.edges, {}))
      Rejoin(Resolved(edge.from, moves), edge, Resolved(entry->first, moves), map);
  }
  for (const auto& [id, attachment] : moves) map.keyframes.erase(id);
  return moves;
}

}  // namespace otolith::mapper
