#include "services/estimator/sensors/camera/landmarks.h"

#include <algorithm>

#include "common/geometry/median.h"
#include "common/geometry/triangulation.h"
#include "services/estimator/sensors/camera/camera_poses.h"

namespace otolith::estimator {
namespace {

void Untriangulate(LandmarkId id, Window& window) {
  window.landmarks.at(id).host.reset();
  window.landmarks.at(id).assumed_inverse_distance.reset();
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

// Gives a landmark a variable on the ray of its first observation.
void Place(LandmarkId id, double inverse_distance, const CameraPoses& poses, Window& window) {
  Landmark& landmark = window.landmarks.at(id);
  const Observation& first = landmark.observations.front();
  const Pose anchor_from_first =
      Inverse(window.WorldFromAnchor(first.frame)) * poses.WorldFromCamera(first);
  landmark.host = first.frame;
  window.variables[LandmarkKey(id)].value =
      ToValue(Encode(anchor_from_first * LandmarkPoint{first.bearing, inverse_distance}));
}

double LeastBaseline(const Rig& rig) {
  constexpr double kForOneCamera = 0.03;
  if (!rig.is_stereo()) return kForOneCamera;
  return (rig.cameras[kLeft].body_from_camera.position -
          rig.cameras[kRight].body_from_camera.position)
             .norm() /
         3;
}

double TypicalInverseDistance(const Window& window) {
  std::vector<double> known;
  for (const auto& [id, landmark] : window.landmarks) {
    if (!landmark.host) continue;
    known.push_back(
        landmark.assumed_inverse_distance.value_or(window.PointOf(id).inverse_distance));
  }
  return known.empty() ? kUsualInverseDistance : std::max(Median(std::move(known)), 0.0);
}

}  // namespace

void AttachObservations(const TrackedFrame& frame, Window& window) {
  std::map<TrackId, LandmarkId> tracked;
  for (const Track& track : frame.tracks) {
    Landmark* landmark = nullptr;
    for (int camera = 0; camera < std::ssize(window.rig.cameras); ++camera) {
      if (!track.pixels[camera]) continue;
      const std::optional<Observation> view = Observe(
          window.newest().id, camera, *window.rig.cameras[camera].lens, *track.pixels[camera]);
      if (!view) continue;
      if (landmark == nullptr) {
        const auto known = window.tracked.find(track.id);
        const LandmarkId id =
            known != window.tracked.end() ? known->second : window.next_landmark++;
        tracked.emplace_hint(tracked.end(), track.id, id);
        landmark = &window.landmarks[id];
      }
      landmark->observations.push_back(*view);
    }
  }
  window.tracked = std::move(tracked);
}

void RecognizeTracks(const TrackedFrame& frame, Window& window) {
  window.tracked.clear();
  for (const auto& [id, landmark] : window.landmarks) {
    const Observation* view = landmark.ViewFrom(window.newest().id);
    if (view == nullptr) continue;
    const auto track = std::ranges::find_if(
        frame.tracks, [&](const Track& one) { return one.pixels[view->camera] == view->pixel; });
    if (track != frame.tracks.end()) window.tracked[track->id] = id;
  }
}

void TriangulateLandmarks(Window& window, bool assume) {
  constexpr int kEnoughWide = 30;
  const CameraPoses poses(window);
  const double least_baseline = LeastBaseline(window.rig);
  const auto is_wide = [&](const auto& link) {
    return WidestView(window.landmarks.at(link.second), poses).second >= least_baseline;
  };
  assume = assume && std::ranges::count_if(window.tracked, is_wide) < kEnoughWide;
  const double typical = assume ? TypicalInverseDistance(window) : 0;
  for (auto& [id, landmark] : window.landmarks) {
    const auto [other, baseline] = WidestView(landmark, poses);
    if (baseline >= least_baseline) {
      landmark.assumed_inverse_distance.reset();
      if (landmark.host) continue;
      const Observation& first = landmark.observations.front();
      const Pose first_from_other =
          Inverse(poses.WorldFromCamera(first)) * poses.WorldFromCamera(*other);
      if (const auto point = Triangulate(first.bearing, other->bearing, first_from_other)) {
        Place(id, std::max(point->inverse_distance, 0.0), poses, window);
      }
    } else if (!assume) {
      Untriangulate(id, window);
    } else if (!landmark.assumed_inverse_distance) {
      // One whose far views have left the window keeps the distance that they gave it.
      if (!landmark.host) Place(id, typical, poses, window);
      landmark.assumed_inverse_distance = std::max(window.PointOf(id).inverse_distance, 0.0);
    }
  }
}

int StereoPairs(const Window& window) {
  return static_cast<int>(std::ranges::count_if(window.tracked, [&](const auto& link) {
    const Landmark& landmark = window.landmarks.at(link.second);
    return landmark.ViewFrom(window.newest().id) != &landmark.observations.back();
  }));
}

int LandmarksSeenBy(int frames, const Window& window) {
  return static_cast<int>(std::ranges::count_if(window.tracked, [&](const auto& link) {
    const Landmark& landmark = window.landmarks.at(link.second);
    int count = 1;
    for (size_t i = 1; i < landmark.observations.size() && count < frames; ++i) {
      count += landmark.observations[i].frame != landmark.observations[i - 1].frame ? 1 : 0;
    }
    return landmark.host && count >= frames;
  }));
}

int LandmarksSeenFor(Nanoseconds duration, const Window& window) {
  const FrameId first_later =
      std::ranges::upper_bound(window.frames, window.newest().time - duration, {}, &Frame::time)
          ->id;
  return static_cast<int>(std::ranges::count_if(window.tracked, [&](const auto& link) {
    const Landmark& landmark = window.landmarks.at(link.second);
    return landmark.host && landmark.observations.front().frame < first_later;
  }));
}

void RemoveObservations(const std::set<LandmarkId>& landmarks,
                        const std::function<bool(LandmarkId, const Observation&)>& chosen,
                        Window& window) {
  std::set<LandmarkId> unseen;
  for (const LandmarkId id : landmarks) {
    Landmark& landmark = window.landmarks.at(id);
    std::erase_if(landmark.observations, [&](const Observation& one) { return chosen(id, one); });
    if (landmark.ViewFrom(window.newest().id) == nullptr) unseen.insert(id);
    if (!landmark.observations.empty()) continue;
    window.variables.erase(LandmarkKey(id));
    window.landmarks.erase(id);
  }
  if (!unseen.empty())
    std::erase_if(window.tracked, [&](const auto& link) { return unseen.contains(link.second); });
}

void RemoveViewsFrom(FrameId frame, Window& window) {
  for (auto entry = window.landmarks.begin(); entry != window.landmarks.end();) {
    std::vector<Observation>& observations = entry->second.observations;
    if (observations.back().frame >= frame) {
      const auto [first, end] =
          std::ranges::equal_range(observations, frame, {}, &Observation::frame);
      observations.erase(first, end);
    }
    if (observations.empty()) window.variables.erase(LandmarkKey(entry->first));
    entry = observations.empty() ? window.landmarks.erase(entry) : std::next(entry);
  }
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
