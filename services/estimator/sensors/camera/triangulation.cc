// How landmarks get their variables.

#include "common/geometry/triangulation.h"

#include <algorithm>

#include "common/geometry/median.h"
#include "services/estimator/sensors/camera/cameras.h"

namespace otolith::estimator {
namespace {

// Two views tell a distance if they are this far apart across the ray. A pair's own two views must
// pass even for a point at the edge of a wide image.
constexpr double kLeastBaseline = 0.03;  // m
constexpr double kLeastBaselineOfPair = 1.0 / 3;
// With this many such landmarks in view, those at an assumed distance would only add their error.
constexpr int kEnoughTriangulated = 30;

// By host camera.
std::vector<double> LeastBaselines(const Rig& rig, std::span<const StereoPair> pairs) {
  std::vector<double> least(rig.cameras.size(), kLeastBaseline);
  for (const auto& [first, second] : pairs) {
    least[first] = kLeastBaselineOfPair * (rig.cameras[first].body_from_camera.position -
                                           rig.cameras[second].body_from_camera.position)
                                              .norm();
  }
  return least;
}

// The observation whose camera is furthest from the first observation's ray, and how far.
std::pair<const Observation*, double> WidestView(const Landmark& landmark,
                                                 const CameraPoses& poses) {
  const Observation& first = landmark.observations.front();
  const Pose origin = poses.WorldFromCamera(first);
  const Eigen::Vector3d ray = origin.rotation * first.bearing;
  std::pair widest{&first, 0.0};
  for (const Observation& other : landmark.observations) {
    const double baseline =
        ray.cross(poses.WorldFromCamera(other).position - origin.position).norm();
    if (baseline > widest.second) widest = {&other, baseline};
  }
  return widest;
}

void PlaceOnFirstRay(LandmarkId id, Landmark& landmark, double inverse_distance,
                     const CameraPoses& poses, Graph& graph) {
  const Observation& first = landmark.observations.front();
  const Pose anchor_from_first =
      Inverse(poses.WorldFromAnchor(first.frame, landmark)) * poses.WorldFromCamera(first);
  landmark.host = first.frame;
  graph.Set(LandmarkKey(id),
            ToValue(Encode(anchor_from_first * LandmarkPoint{first.bearing, inverse_distance})));
}

double TypicalInverseDistance(const VisualMap& map, const Graph& graph) {
  std::vector<double> known;
  for (const auto& [id, landmark] : map.landmarks) {
    if (!landmark.host) continue;
    known.push_back(
        landmark.assumed_inverse_distance.value_or(PointOf(id, graph).inverse_distance));
  }
  return known.empty() ? kUsualInverseDistance : std::max(Median(std::move(known)), 0.0);
}

}  // namespace

void Cameras::Place(TrackId track, double inverse_distance, Graph& graph) {
  const LandmarkId id = map_.tracked.at(track);
  PlaceOnFirstRay(id, map_.landmarks.at(id), inverse_distance, CameraPoses(map_, graph), graph);
}

void Cameras::Triangulate(bool assume, Graph& graph) {
  const CameraPoses poses(map_, graph);
  const std::vector<double> least_baseline = LeastBaselines(rig(), map_.pairs);
  const auto is_wide = [&](const Landmark& landmark) {
    return WidestView(landmark, poses).second >= least_baseline[landmark.host_camera];
  };
  assume = assume && map_.CountTracked(is_wide) < kEnoughTriangulated;
  const double typical = assume ? TypicalInverseDistance(map_, graph) : 0;
  for (auto& [id, landmark] : map_.landmarks) {
    const auto [other, baseline] = WidestView(landmark, poses);
    if (baseline >= least_baseline[landmark.host_camera]) {
      landmark.assumed_inverse_distance.reset();
      if (landmark.host) continue;
      const Observation& first = landmark.observations.front();
      const Pose first_from_other =
          Inverse(poses.WorldFromCamera(first)) * poses.WorldFromCamera(*other);
      if (const auto point = otolith::Triangulate(first.bearing, other->bearing, first_from_other))
        PlaceOnFirstRay(id, landmark, std::max(point->inverse_distance, 0.0), poses, graph);
    } else if (!assume) {
      landmark.host.reset();
      landmark.assumed_inverse_distance.reset();
      graph.Erase(LandmarkKey(id));
    } else if (!landmark.assumed_inverse_distance) {
      // One whose far views have left the window keeps the distance that they gave it.
      if (!landmark.host) PlaceOnFirstRay(id, landmark, typical, poses, graph);
      landmark.assumed_inverse_distance = std::max(PointOf(id, graph).inverse_distance, 0.0);
    }
  }
}

void Cameras::UpdateVariables(Graph& graph) {
  Triangulate(map_.StereoMatches() < kLeastTellingLandmarks, graph);
}

}  // namespace otolith::estimator
