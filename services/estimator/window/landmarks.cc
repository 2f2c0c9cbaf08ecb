#include "services/estimator/window/landmarks.h"

#include <algorithm>
#include <array>
#include <limits>

#include "common/geometry/triangulation.h"

namespace otolith::estimator {
namespace {

// The poses of all cameras of all frames, computed once.
class CameraPoses {
 public:
  explicit CameraPoses(const Window& window) {
    for (const Frame& frame : window.frames) {
      poses_[frame.id] = {window.WorldFromCamera(frame.id, kLeft),
                          window.WorldFromCamera(frame.id, kRight)};
    }
  }

  const Pose& WorldFromCamera(const Observation& observation) const {
    return poses_.at(observation.frame)[observation.camera];
  }

 private:
  std::map<FrameId, std::array<Pose, 2>> poses_;
};

void Untriangulate(LandmarkId id, Window& window) {
  window.landmarks.at(id).host.reset();
  window.variables.erase(LandmarkKey(id));
}

// The observation whose camera is furthest from the first observation's ray, and how far.
std::pair<const Observation*, double> WidestView(const Landmark& landmark,
                                                 const CameraPoses& poses) {
  const Observation& first = landmark.observations.front();
  const Pose& origin = poses.WorldFromCamera(first);
  const Eigen::Vector3d ray = origin.rotation * first.bearing;
  std::pair widest{&first, 0.0};
  for (const Observation& other : landmark.observations) {
    const double baseline =
        ray.cross(poses.WorldFromCamera(other).position - origin.position).norm();
    if (baseline > widest.second) widest = {&other, baseline};
  }
  return widest;
}

double ErrorInPixels(const LandmarkPoint& in_world, const Observation& observation,
                     const CameraPoses& poses) {
  const Eigen::Vector3d bearing = (Inverse(poses.WorldFromCamera(observation)) * in_world).bearing;
  // The residual is zero for the opposite direction too.
  if (bearing.dot(observation.bearing) <= 0) return std::numeric_limits<double>::infinity();
  return (observation.pixels_by_bearing * bearing).norm();
}

}  // namespace

void AttachObservations(const TrackedFrame& frame, Window& window) {
  const auto observe = [&](int camera, const Eigen::Vector2f& pixel) {
    return Observe(window.newest().id, camera, *window.rig.cameras[camera].lens, pixel);
  };
  std::map<TrackId, LandmarkId> tracked;
  for (const Track& track : frame.tracks) {
    const std::optional<Observation> left = observe(kLeft, track.left);
    if (!left) continue;
    const auto known = window.tracked.find(track.id);
    const LandmarkId id = known != window.tracked.end() ? known->second : window.next_landmark++;
    tracked.emplace_hint(tracked.end(), track.id, id);
    std::vector<Observation>& observations = window.landmarks[id].observations;
    observations.push_back(*left);
    if (const auto right = track.right ? observe(kRight, *track.right) : std::nullopt) {
      observations.push_back(*right);
    }
  }
  window.tracked = std::move(tracked);
}

void RecognizeTracks(const TrackedFrame& frame, Window& window) {
  window.tracked.clear();
  for (const auto& [id, landmark] : window.landmarks) {
    const Observation* view = landmark.LeftViewFrom(window.newest().id);
    if (view == nullptr) continue;
    const auto track = std::ranges::find(frame.tracks, view->pixel, &Track::left);
    if (track != frame.tracks.end()) window.tracked[track->id] = id;
  }
}

void TriangulateLandmarks(Window& window) {
  const CameraPoses poses(window);
  const std::vector<Camera>& cameras = window.rig.cameras;
  const double min_baseline =
      (cameras[kLeft].body_from_camera.position - cameras[kRight].body_from_camera.position)
          .norm() /
      3;
  for (auto& [id, landmark] : window.landmarks) {
    const auto [other, baseline] = WidestView(landmark, poses);
    if (baseline < min_baseline) {
      Untriangulate(id, window);
    } else if (!landmark.host) {
      const Observation& first = landmark.observations.front();
      const Pose& world_from_first = poses.WorldFromCamera(first);
      const std::optional<TwoViewPoint> point = Triangulate(
          first.bearing, other->bearing, Inverse(world_from_first) * poses.WorldFromCamera(*other));
      if (!point) continue;
      const Pose anchor_from_first =
          Inverse(window.WorldFromAnchor(first.frame)) * world_from_first;
      landmark.host = first.frame;
      window.variables[LandmarkKey(id)].value =
          ToValue(Encode(anchor_from_first *
                         LandmarkPoint{first.bearing, std::max(point->inverse_distance, 0.0)}));
    }
  }
}

void RejectOutliers(double limit_px, Window& window) {
  // Noise may put a far landmark a little beyond infinity, but nothing is this close.
  constexpr double kMinInverseDistance = -0.1;
  constexpr double kMaxInverseDistance = 20;
  const CameraPoses poses(window);
  std::map<LandmarkId, std::optional<LandmarkPoint>> in_world;  // Nothing for an impossible one.
  for (const auto& [id, landmark] : window.landmarks) {
    if (!landmark.host) continue;
    const LandmarkPoint point = window.PointOf(id);
    std::optional<LandmarkPoint>& entry = in_world[id];
    if (point.inverse_distance > kMinInverseDistance &&
        point.inverse_distance < kMaxInverseDistance) {
      entry = window.WorldFromAnchor(*landmark.host) * point;
    }
  }
  RemoveObservations(
      [&](LandmarkId id, const Observation& observation) {
        const auto entry = in_world.find(id);
        if (entry == in_world.end()) return false;
        return !entry->second || !(ErrorInPixels(*entry->second, observation, poses) <= limit_px);
      },
      window);
}

void RemoveObservations(const std::function<bool(LandmarkId, const Observation&)>& chosen,
                        Window& window) {
  for (auto entry = window.landmarks.begin(); entry != window.landmarks.end();) {
    const LandmarkId id = entry->first;
    std::vector<Observation>& observations = entry->second.observations;
    std::erase_if(observations, [&](const Observation& one) { return chosen(id, one); });
    if (observations.empty()) window.variables.erase(LandmarkKey(id));
    entry = observations.empty() ? window.landmarks.erase(entry) : std::next(entry);
  }
  std::erase_if(window.tracked, [&](const auto& link) {
    const auto landmark = window.landmarks.find(link.second);
    return landmark == window.landmarks.end() ||
           landmark->second.LeftViewFrom(window.newest().id) == nullptr;
  });
}

void Rehost(LandmarkId id, Window& window) {
  Landmark& landmark = window.landmarks.at(id);
  if (!landmark.host) return;
  const FrameId host = landmark.observations.front().frame;
  const Pose new_from_old =
      Inverse(window.WorldFromAnchor(host)) * window.WorldFromAnchor(*landmark.host);
  window.variables.at(LandmarkKey(id)).value = ToValue(Encode(new_from_old * window.PointOf(id)));
  landmark.host = host;
}

}  // namespace otolith::estimator
