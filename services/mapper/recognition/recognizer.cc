#include "services/mapper/recognition/recognizer.h"

#include <algorithm>

namespace otolith::mapper {
namespace {

// A descriptor holds for such a change of the direction and of the distance that it is seen from.
constexpr double kMostParallax = 35 * kDegree;
constexpr double kMostDistanceRatio = 1.5;
constexpr size_t kSampledPoints = 12;
constexpr double kLeastInSight = 0.3;  // Of a keyframe's points.

constexpr KeyframeId kSameVisit = 10;  // Keyframes.

constexpr int kLeastVotes = 6;
constexpr int kCandidatesApart = 2;  // From other stretches.

bool IsInImage(const Eigen::Vector3d& in_body, const Camera& camera) {
  const auto pixel = camera.lens->Project(Inverse(camera.body_from_camera) * in_body);
  return pixel && pixel->minCoeff() >= 0 && pixel->x() < camera.width && pixel->y() < camera.height;
}

// The share of an older keyframe's points that the view would show much as that saw them. Each
// counts less, the more its look has changed.
double ShareInSight(const Keyframe& older, const View& view, const Pose& map_from_body) {
  const MapPoints& points = *older.points;
  if (points.size() < kSampledPoints) return 0;
  const Pose body_from_older = Inverse(map_from_body) * older.map_from_body;
  double share = 0;
  for (size_t i = 0; i < kSampledPoints; ++i) {
    const Eigen::Vector3d then = points[i * points.size() / kSampledPoints].position.cast<double>();
    if (body_from_older.position.squaredNorm() > then.squaredNorm()) continue;
    const Eigen::Vector3d now = body_from_older * then;
    const double change = std::max(
        (now.normalized() - body_from_older.rotation * then.normalized()).norm() / kMostParallax,
        std::abs(std::log(now.norm() / then.norm())) / std::log(kMostDistanceRatio));
    const auto shows = [&](const CameraView& one) {
      return IsInImage(now, view.exposure.rig.cameras[one.camera]);
    };
    if (change < 1 && std::ranges::any_of(view.cameras, shows))
      share += (1 - change * change) / kSampledPoints;
  }
  return share;
}

// The best of those in sight, and the best of the older ones if that is another. The first ties the
// keyframe most firmly, and the second keeps drift from creeping in from visit to visit.
std::vector<KeyframeId> ChooseInSight(const std::map<KeyframeId, double>& shares) {
  const auto share = &std::pair<const KeyframeId, double>::second;
  if (shares.empty()) return {};
  const KeyframeId best = std::ranges::max_element(shares, {}, share)->first;
  const KeyframeId oldest =
      std::ranges::max_element(shares.begin(),
                               shares.upper_bound(shares.begin()->first + kSameVisit), {}, share)
          ->first;
  if (oldest + kSameVisit >= best) return {best};
  return {oldest, best};
}

// Those with the most votes: one of the keyframe's own stretch, and a few of others.
std::vector<KeyframeId> ChooseByVotes(const std::map<KeyframeId, int>& votes, std::uint32_t stretch,
                                      const Map& map) {
  std::vector<std::pair<KeyframeId, int>> ranked(votes.begin(), votes.end());
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<KeyframeId, int>::second);
  std::vector<KeyframeId> chosen;
  int own = 1;
  int apart = kCandidatesApart;
  for (const auto& [id, count] : ranked) {
    const auto is_near = [id = id](KeyframeId other) {
      return std::max(id, other) - std::min(id, other) < kSameVisit;
    };
    int& left = map.keyframes.at(id).stretch == stretch ? own : apart;
    if (left == 0 || std::ranges::any_of(chosen, is_near)) continue;
    chosen.push_back(id);
    --left;
  }
  return chosen;
}

}  // namespace

std::vector<Recognition> Recognize(const View& view, const Keyframe& keyframe, KeyframeId end,
                                   const Map& map, const PlaceIndex& index) {
  std::map<KeyframeId, double> in_sight;
  for (const auto& [id, older] :
       std::ranges::subrange(map.keyframes.begin(), map.keyframes.lower_bound(end))) {
    const double share =
        older.stretch == keyframe.stretch ? ShareInSight(older, view, keyframe.map_from_body) : 0;
    if (share >= kLeastInSight) in_sight[id] = share;
  }
  std::vector<Recognition> found;
  const std::vector<KeyframeId> expected = ChooseInSight(in_sight);
  for (const KeyframeId id : expected) {
    if (auto one = Place(id, end, map).MatchNear(view, keyframe.map_from_body))
      found.push_back(std::move(*one));
  }

  std::map<KeyframeId, int> votes = index.Votes(view);
  // Where the pose has proved right, there is no need to look again.
  const auto is_done = [&](KeyframeId id) {
    if (found.empty() || id + kSameVisit < found.front().edge.from) return false;
    const Keyframe& older = map.keyframes.at(id);
    return older.stretch == keyframe.stretch &&
           ShareInSight(older, view, keyframe.map_from_body) > 0;
  };
  std::erase_if(votes, [&](const auto& entry) {
    return entry.second < kLeastVotes || entry.first >= end || is_done(entry.first);
  });
  for (const KeyframeId id : ChooseByVotes(votes, keyframe.stretch, map)) {
    if (auto one = Place(id, end, map).MatchAnywhere(view, keyframe.tilt))
      found.push_back(std::move(*one));
  }
  return found;
}

}  // namespace otolith::mapper
