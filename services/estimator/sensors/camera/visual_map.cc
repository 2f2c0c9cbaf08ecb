#include "services/estimator/sensors/camera/visual_map.h"

#include <algorithm>

#include "common/runtime/errors.h"

namespace otolith::estimator {

const Observation* Landmark::SeenFrom(FrameId frame) const {
  const auto first = std::ranges::lower_bound(observations, frame, {}, &Observation::frame);
  return first != observations.end() && first->frame == frame ? &*first : nullptr;
}

std::span<const Observation> Landmark::NotInPrior(FrameId until) const {
  const auto from = [&](FrameId frame) {
    return std::ranges::lower_bound(observations, frame, {}, &Observation::frame);
  };
  return {from(std::min(in_prior_until, until)), from(until)};
}

VisualMap::VisualMap(const Rig& rig) : cameras(rig.cameras), pairs(FindStereoPairs(cameras)) {
  for (const Camera& camera : cameras) lenses.emplace_back(camera.lens);
}

Eigen::Vector3d VisualMap::BaselineTo(int second) const {
  const int first = std::ranges::find(pairs, second, &StereoPair::second)->first;
  return cameras[second].body_from_camera.position - cameras[first].body_from_camera.position;
}

Pose VisualMap::BodyFromCamera(int camera, const Graph& graph) const {
  Pose pose = graph.PoseOf(ExtrinsicsKey(camera));
  if (graph.Has(BaselineKey(camera)))
    pose.position += graph.ValueOf(BaselineKey(camera))[0] * BaselineTo(camera);
  return pose;
}

// The factors allow for any difference that is left, so a lens that cannot be built stays as it is.
void VisualMap::FollowCalibration(const Graph& graph) {
  for (int i = 0; i < std::ssize(cameras); ++i) {
    if (graph.Has(ReadoutKey(i))) cameras[i].readout_s = graph.ValueOf(ReadoutKey(i))[0];
    if (!graph.Has(LensKey(i))) continue;
    const Vector6d numbers(graph.ValueOf(LensKey(i)).data());
    if (numbers == lenses[i].numbers()) continue;
    try {
      lenses[i] = AdjustableLens(lenses[i].With(numbers));
    } catch (const InputError&) {
      continue;
    }
    cameras[i].lens = lenses[i].lens();
    for (auto& [id, landmark] : landmarks) {
      for (Observation& one : landmark.observations) {
        if (one.camera == i)
          one = MakeObservation(one.frame, i, *cameras[i].lens, one.pixel).value_or(one);
      }
    }
  }
}

void VisualMap::Attach(FrameId frame, const TrackedFrame& tracks) {
  std::map<TrackId, LandmarkId> now;
  for (const Track& track : tracks.tracks) {
    Landmark* landmark = nullptr;
    for (int camera = 0; camera < std::ssize(cameras); ++camera) {
      if (!track.pixels[camera]) continue;
      const std::optional<Observation> observation =
          MakeObservation(frame, camera, *cameras[camera].lens, *track.pixels[camera]);
      if (!observation) continue;
      if (landmark == nullptr) {
        const auto known = tracked.find(track.id);
        const LandmarkId id = known != tracked.end() ? known->second : next_landmark++;
        now.emplace_hint(now.end(), track.id, id);
        const auto pair = std::ranges::find(pairs, camera, &StereoPair::second);
        landmark = &landmarks.try_emplace(id, Landmark{pair == pairs.end() ? camera : pair->first})
                        .first->second;
      }
      landmark->observations.push_back(*observation);
    }
  }
  tracked = std::move(now);
}

void VisualMap::Recognize(FrameId frame, const TrackedFrame& tracks) {
  tracked.clear();
  for (const auto& [id, landmark] : landmarks) {
    const Observation* seen = landmark.SeenFrom(frame);
    if (seen == nullptr) continue;
    const auto track = std::ranges::find_if(
        tracks.tracks, [&](const Track& one) { return one.pixels[seen->camera] == seen->pixel; });
    if (track != tracks.tracks.end()) tracked[track->id] = id;
  }
}

void VisualMap::Remove(const std::set<LandmarkId>& ids,
                       const std::function<bool(LandmarkId, const Observation&)>& chosen,
                       Graph& graph) {
  std::set<LandmarkId> unseen;
  for (const LandmarkId id : ids) {
    Landmark& landmark = landmarks.at(id);
    std::erase_if(landmark.observations, [&](const Observation& one) { return chosen(id, one); });
    if (landmark.SeenFrom(graph.newest().id) == nullptr) unseen.insert(id);
    if (!landmark.observations.empty()) continue;
    graph.Erase(LandmarkKey(id));
    landmarks.erase(id);
  }
  if (!unseen.empty())
    std::erase_if(tracked, [&](const auto& link) { return unseen.contains(link.second); });
}

void VisualMap::RemoveFrame(FrameId frame, Graph& graph) {
  for (auto entry = landmarks.begin(); entry != landmarks.end();) {
    std::vector<Observation>& observations = entry->second.observations;
    if (observations.back().frame >= frame) {
      const auto [first, end] =
          std::ranges::equal_range(observations, frame, {}, &Observation::frame);
      observations.erase(first, end);
    }
    if (observations.empty()) graph.Erase(LandmarkKey(entry->first));
    entry = observations.empty() ? landmarks.erase(entry) : std::next(entry);
  }
}

int VisualMap::CountTracked(const std::function<bool(const Landmark&)>& counts) const {
  return static_cast<int>(std::ranges::count_if(
      tracked, [&](const auto& link) { return counts(landmarks.at(link.second)); }));
}

int VisualMap::InView() const { return SeenBy(1); }

int VisualMap::SeenBy(int frames) const {
  return CountTracked([&](const Landmark& landmark) {
    int count = 1;
    for (size_t i = 1; i < landmark.observations.size() && count < frames; ++i)
      count += landmark.observations[i].frame != landmark.observations[i - 1].frame ? 1 : 0;
    return landmark.host && count >= frames;
  });
}

int VisualMap::StereoMatches() const {
  return CountTracked([](const Landmark& landmark) {
    return landmark.SeenFrom(landmark.observations.back().frame) != &landmark.observations.back();
  });
}

CameraPoses::CameraPoses(const VisualMap& map, const Graph& graph) : cameras_(map.cameras) {
  const double drift = graph.Has(kClockDriftKey) ? graph.ValueOf(kClockDriftKey)[0] : 0;
  for (const Frame& frame : graph.frames()) {
    frames_.push_back(frame.id);
    const auto& [assumed_offset_s, twist] = map.exposures.at(frame.id);
    const double delay_s = graph.Has(kTimeOffsetKey)
                               ? graph.ValueOf(kTimeOffsetKey)[0] - assumed_offset_s +
                                     drift * ToSeconds(frame.time - graph.newest().time)
                               : 0;
    const Pose body = graph.WorldFromBody(frame.id);
    const Pose exposed = delay_s == 0 ? body : body * MotionIn(delay_s, twist);
    for (int i = 0; i < std::ssize(cameras_); ++i) {
      const auto [lever, rotation] = map.BodyFromCamera(i, graph);
      Vector6d own;
      own << rotation.conjugate() * (twist.head<3>() + twist.tail<3>().cross(lever)),
          rotation.conjugate() * twist.tail<3>();
      poses_.push_back(
          {body * cameras_[i].body_from_camera, exposed * Pose{lever, rotation}, delay_s, own});
    }
  }
}

double CameraPoses::DelayOf(const Observation& one) const {
  const Camera& camera = cameras_[one.camera];
  return Of(one.frame, one.camera).delay_s + camera.readout_s * camera.RowOf(one.pixel);
}

Pose CameraPoses::WorldFromCamera(const Observation& one) const {
  const Poses& middle = Of(one.frame, one.camera);
  const Camera& camera = cameras_[one.camera];
  if (camera.readout_s == 0) return middle.camera;
  return middle.camera * MotionIn(camera.readout_s * camera.RowOf(one.pixel), middle.twist);
}

[[gnu::flatten]] double CameraPoses::ErrorPx(const LandmarkPoint& in_world,
                                             const Observation& one) const {
  const Reprojection model(in_world.bearing, in_world.inverse_distance, {}, WorldFromCamera(one),
                           one.pixels_by_bearing);
  // The error is zero for the opposite direction too.
  return model.in_camera.dot(one.bearing) > 0 ? model.error.norm()
                                              : std::numeric_limits<double>::infinity();
}

const CameraPoses::Poses& CameraPoses::Of(FrameId frame, int camera) const {
  return poses_[(std::ranges::find(frames_, frame) - frames_.begin()) * cameras_.size() + camera];
}

}  // namespace otolith::estimator
