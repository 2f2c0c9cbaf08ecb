#include <algorithm>

#include "services/mapper/optimization/factors.h"
#include "services/mapper/optimization/optimization.h"
#include "services/mapper/optimization/pose_graph.h"

namespace otolith::mapper {
namespace {

constexpr double kTrackSigmaPx = 0.3;
constexpr double kRayReach = 1;  // In standard deviations, from where a ray pulls less and less.
constexpr int kBundleIterations = 6;

class Bundle {
 public:
  Bundle(KeyframeId first, const std::map<KeyframeId, Observations>& observed, Map& map)
      : observed_(observed),
        map_(map),
        loss_(kRayReach),
        graph_(first, map, [&](KeyframeId id, const Edge& edge) {
          return !edge.loop || RevisitsOf(id, edge.from) == nullptr;
        }) {
    PlaceLandmarks();
    for (const auto& [id, observations] : observed) {
      AddTracks(id, observations);
      for (const Edge& edge : map.keyframes.at(id).edges) {
        if (const auto* revisits = edge.loop ? RevisitsOf(id, edge.from) : nullptr) {
          for (const Revisit& revisit : *revisits) AddRevisit(id, observations, revisit);
        }
      }
    }
  }

  void Solve() {
    graph_.Solve(kBundleIterations, positions_);
    for (const auto& [id, observations] : observed_)
      MovePoints(observations, map_.keyframes.at(id));
  }

 private:
  static const KeyframeLandmark* Find(LandmarkId id, const Observations& observations) {
    const auto found = std::ranges::find(observations.landmarks, id, &KeyframeLandmark::id);
    return found == observations.landmarks.end() ? nullptr : &*found;
  }

  // Null unless the landmarks of that loop are in the bundle.
  const std::vector<Revisit>* RevisitsOf(KeyframeId id, KeyframeId from) const {
    if (!observed_.contains(id) || !observed_.contains(from)) return nullptr;
    const auto& revisits = observed_.at(id).revisits;
    return revisits.contains(from) ? &revisits.at(from) : nullptr;
  }

  // Each begins where the last keyframe that saw it has it. One that only one saw would tell
  // nothing.
  void PlaceLandmarks() {
    std::map<LandmarkId, std::pair<int, Eigen::Vector3d>> seen;
    for (const auto& [id, observations] : observed_) {
      for (const KeyframeLandmark& landmark : observations.landmarks) {
        auto& [count, position] = seen[landmark.id];
        ++count;
        position = map_.keyframes.at(id).map_from_body * landmark.position;
      }
    }
    for (const auto& [id, one] : seen) {
      if (one.first < 2) continue;
      places_[id] = positions_.size();
      positions_.push_back(one.second);
    }
  }

  void AddRay(KeyframeId id, LandmarkId landmark, const std::optional<Ray>& ray, double sigma_rad,
              const Eigen::Vector3d& offset) {
    const auto place = places_.find(landmark);
    if (!ray || place == places_.end()) return;
    graph_.problem().AddResidualBlock(
        new RayFactor(map_.keyframes.at(id).map_from_body, *ray, sigma_rad, offset), &loss_,
        positions_[place->second].data(), graph_.StepOf(id));
  }

  void AddTracks(KeyframeId id, const Observations& observations) {
    const FrameExposure& exposure = observations.exposure;
    for (const KeyframeLandmark& landmark : observations.landmarks) {
      for (const CameraPixel& seen : landmark.pixels) {
        AddRay(id, landmark.id, exposure.RayOf(seen),
               kTrackSigmaPx / exposure.rig.cameras[seen.camera].lens->FocalLength(),
               Eigen::Vector3d::Zero());
      }
    }
  }

  void AddRevisit(KeyframeId id, const Observations& observations, const Revisit& revisit) {
    const auto hosts = observed_.find(revisit.host);
    if (hosts == observed_.end()) return;
    const Keyframe& host = map_.keyframes.at(revisit.host);
    const MapPoint& point = host.points->at(revisit.point);
    const KeyframeLandmark* landmark = Find(point.landmark, hosts->second);
    // One that is still tracked has its ray already.
    if (landmark == nullptr || Find(point.landmark, observations) != nullptr) return;
    AddRay(id, point.landmark, observations.exposure.RayOf(revisit.seen), kCornerSigmaRad,
           host.map_from_body.rotation * (point.position.cast<double>() - landmark->position));
  }

  // Each goes with its landmark, unless that has run far off for want of anything to hold it.
  void MovePoints(const Observations& observations, Keyframe& keyframe) const {
    constexpr double kMostSigmas = 5;
    MapPoints points = *keyframe.points;
    for (MapPoint& point : points) {
      const KeyframeLandmark* before = Find(point.landmark, observations);
      if (before == nullptr || !places_.contains(point.landmark)) continue;
      const Eigen::Vector3d now =
          Inverse(keyframe.map_from_body) * positions_[places_.at(point.landmark)];
      const Eigen::Vector3d step = now - before->position;
      if (step.norm() < std::max(kMostSigmas * before->sigma_m, before->position.norm() / 4))
        point.position += step.cast<float>();
    }
    keyframe.points = std::make_shared<const MapPoints>(std::move(points));
  }

  const std::map<KeyframeId, Observations>& observed_;
  Map& map_;
  std::vector<Eigen::Vector3d> positions_;
  std::map<LandmarkId, size_t> places_;  // Among them.
  ceres::CauchyLoss loss_;
  PoseGraph graph_;
};

}  // namespace

void AdjustBundle(KeyframeId first, const std::map<KeyframeId, Observations>& observed, Map& map) {
  Bundle(first, observed, map).Solve();
  for (auto entry = map.keyframes.lower_bound(first); entry != map.keyframes.end(); ++entry) {
    Keyframe& keyframe = entry->second;
    for (Edge& edge : keyframe.edges)
      edge.from_from_body.pose =
          Inverse(map.keyframes.at(edge.from).map_from_body) * keyframe.map_from_body;
    if (keyframe.tilt)
      keyframe.tilt->up = keyframe.map_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ();
  }
}

}  // namespace otolith::mapper
