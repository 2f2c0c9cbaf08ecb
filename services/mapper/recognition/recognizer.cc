#include "services/mapper/recognition/recognizer.h"

#include <algorithm>
#include <ranges>

namespace otolith::mapper {
namespace {

// A descriptor holds for such a change of the direction and of the distance that it is seen from. A
// zoom makes up for more of the second.
constexpr double kMostParallax = 50 * kDegree;
constexpr double kMostDistanceRatio = 1.4;
constexpr double kMostZoom = 3;
constexpr size_t kSampledPoints = 12;
constexpr double kLeastInSight = 0.25;  // Of a keyframe's points.

constexpr KeyframeId kSameVisit = 10;  // Keyframes.

// While the pose finds known places, the index is asked only as often as a confirmation needs.
constexpr KeyframeId kKeyframesPerQuery = 3;
constexpr int kLeastVotes = 6;
constexpr int kCandidatesApart = 2;  // From other stretches.
// While it has not met the map, the keyframes in turn ask the index again with these zooms.
constexpr std::array kZoomsApart{1.0, 1.6, 1 / 1.6};

constexpr double kMostTiltError = 4 * kDegree;

// How an older keyframe's points would appear in a view.
struct Sight {
  double share = 0;  // That are in it. Each counts less, the more its direction has changed.
  double zoom = 1;   // That makes them as large as they were.

  // The share that can be matched without a zoom.
  double PlainShare() const {
    return share * std::max(1 - std::pow(std::log(zoom) / std::log(kMostDistanceRatio), 4), 0.0);
  }
};

using Sights = std::map<KeyframeId, Sight>;

Sight SightOf(const Keyframe& older, const View& view, const Pose& map_from_body) {
  const MapPoints& points = *older.points;
  if (points.size() < kSampledPoints) return {};
  const Pose body_from_older = Inverse(map_from_body) * older.map_from_body;
  double weights = 0;
  double zooms = 0;
  for (size_t i = 0; i < kSampledPoints; ++i) {
    const Eigen::Vector3d then = points[i * points.size() / kSampledPoints].position.cast<double>();
    if (body_from_older.position.squaredNorm() > kMostZoom * kMostZoom * then.squaredNorm())
      continue;
    const Eigen::Vector3d now = body_from_older * then;
    const double turned =
        (now.normalized() - body_from_older.rotation * then.normalized()).norm() / kMostParallax;
    const double zoom = std::log(now.norm() / then.norm());
    const auto shows = [&](const CameraView& one) {
      return PixelOf(now, view.exposure.rig.cameras[one.camera]).has_value();
    };
    const bool alike = turned < 1 && std::abs(zoom) < std::log(kMostZoom);
    if (!alike || std::ranges::none_of(view.cameras, shows)) continue;
    weights += 1 - turned * turned;
    zooms += (1 - turned * turned) * zoom;
  }
  return weights > 0 ? Sight{weights / kSampledPoints, std::exp(zooms / weights)} : Sight{};
}

class Search {
 public:
  Search(const Query& query, const Map& map)
      : query_(query), map_(map), keyframe_(map.keyframes.at(query.id)) {
    for (const auto& [id, older] :
         std::ranges::subrange(map.keyframes.begin(), map.keyframes.lower_bound(query.end))) {
      if (older.stretch != keyframe_.stretch) continue;
      if (const Sight sight = SightOf(older, query.view, keyframe_.map_from_body); sight.share > 0)
        sights_[id] = sight;
    }
  }

  // Tries the best place in sight, and the best of the oldest visit if that is another. The first
  // ties the keyframe most firmly, and the second keeps drift from creeping in from visit to visit.
  void ByPose() {
    const auto share = [](const Sights::value_type& entry) { return entry.second.PlainShare(); };
    const auto first = std::ranges::find_if(
        sights_, [&](const auto& entry) { return share(entry) >= kLeastInSight; });
    if (first == sights_.end()) return;
    const KeyframeId best = std::ranges::max_element(sights_, {}, share)->first;
    const KeyframeId oldest =
        std::ranges::max_element(first, sights_.upper_bound(first->first + kSameVisit), {}, share)
            ->first;
    if (oldest + kSameVisit < best)
      Keep(PlaceAt(oldest).MatchNear(query_.view, keyframe_.map_from_body));
    Keep(PlaceAt(best).MatchNear(query_.view, keyframe_.map_from_body));
  }

  // Tries those with the most votes: one of the keyframe's own stretch, and a few of others.
  void ByIndex(const View& view, int own, const PlaceIndex& index) {
    std::vector<std::pair<KeyframeId, int>> ranked;
    for (const auto& [id, votes] : index.Votes(view)) {
      if (votes >= kLeastVotes && id < query_.end && !IsSettled(id)) ranked.emplace_back(id, votes);
    }
    std::ranges::stable_sort(ranked, std::greater(), &std::pair<KeyframeId, int>::second);
    std::vector<KeyframeId> tried;
    int apart = kCandidatesApart;
    for (const KeyframeId id : std::views::keys(ranked)) {
      const auto is_near = [&](KeyframeId other) {
        return std::max(id, other) - std::min(id, other) < kSameVisit;
      };
      int& left = map_.keyframes.at(id).stretch == keyframe_.stretch ? own : apart;
      if (left == 0 || std::ranges::any_of(tried, is_near)) continue;
      tried.push_back(id);
      --left;
      Keep(PlaceAt(id).MatchAnywhere(view));
    }
  }

  // The index hardly knows a place again from twice the distance, or from far to one side. So an
  // earlier visit that is in sight, and has not been found, gets a look of its own.
  void ByZoom() {
    if (HasFoundEarlierVisit()) return;
    const KeyframeId end = EndOfEarlierVisits();
    const auto best =
        std::ranges::max_element(sights_.begin(), sights_.lower_bound(end), {},
                                 [](const auto& entry) { return entry.second.share; });
    if (best == sights_.lower_bound(end) || best->second.share < kLeastInSight) return;
    const Place place = PlaceAt(best->first);
    const Pose& pose = keyframe_.map_from_body;
    Keep(place.MatchAround(Describe(query_.pictures, best->second.zoom, place.PointsFrom(pose)),
                           pose));
  }

  bool HasFoundEarlierVisit() const {
    return std::ranges::any_of(
        found_, [&](const Recognition& one) { return one.edge.from < EndOfEarlierVisits(); });
  }

  bool HasLeftItsStretch() const {
    return std::ranges::any_of(found_, [&](const Recognition& one) {
      return map_.keyframes.at(one.edge.from).stretch != keyframe_.stretch;
    });
  }

  std::vector<Recognition>& found() { return found_; }

 private:
  KeyframeId EndOfEarlierVisits() const { return query_.end - std::min(query_.end, kSameVisit); }
  Place PlaceAt(KeyframeId id) const { return {id, query_.end, map_}; }

  // Whether it is in sight from a pose that a visit as old has borne out.
  bool IsSettled(KeyframeId id) const {
    return !found_.empty() && id + kSameVisit >= found_.front().edge.from && sights_.contains(id);
  }

  // Gravity must agree. The place's own tilt counts, since a map that began without an IMU is not
  // level.
  void Keep(std::optional<Recognition> recognition) {
    if (!recognition) return;
    const std::optional<Tilt>& now = keyframe_.tilt;
    const std::optional<Tilt>& then = map_.keyframes.at(recognition->edge.from).tilt;
    if (now && then &&
        (recognition->edge.from_from_body.pose.rotation * now->up - then->up).norm() >
            kMostTiltError + std::hypot(now->sigma_rad, then->sigma_rad))
      return;
    found_.push_back(std::move(*recognition));
  }

  const Query& query_;
  const Map& map_;
  const Keyframe& keyframe_;
  Sights sights_;  // In the keyframe's stretch.
  std::vector<Recognition> found_;
};

}  // namespace

std::vector<Recognition> Recognize(const Query& query, const Map& map, const PlaceIndex& index) {
  Search search(query, map);
  search.ByPose();
  const bool apart = map.keyframes.at(query.id).stretch != kMainStretch;
  if (apart || !search.HasFoundEarlierVisit() || query.id % kKeyframesPerQuery == 0)
    search.ByIndex(query.view, 1, index);
  search.ByZoom();
  if (const double zoom = kZoomsApart[query.id % kZoomsApart.size()];
      apart && zoom != 1 && !search.HasLeftItsStretch())
    search.ByIndex(Describe(query.pictures, zoom), 0, index);
  return std::move(search.found());
}

}  // namespace otolith::mapper
