#include "services/estimator/sensors/camera/visual_map.h"

#include <algorithm>

namespace otolith::estimator {

const Observation* Landmark::SeenFrom(FrameId frame) const {
  const auto first = std::ranges::lower_bound(observations, frame, {}, &Observation::frame);
  return first != observations.end() && first->frame == frame ? &*first : nullptr;
}

VisualMap::VisualMap(const Rig& rig) : cameras(rig.cameras), pairs(FindStereoPairs(cameras)) {}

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

CameraPoses::CameraPoses(const VisualMap& map, const Graph& graph) : cameras_(map.cameras.size()) {
  for (const Frame& frame : graph.frames()) {
    frames_.push_back(frame.id);
    const Pose body = graph.WorldFromBody(frame.id);
    const Pose exposed =
        graph.Has(kTimeOffsetKey)
            ? body * map.exposures.at(frame.id).Shift(graph.ValueOf(kTimeOffsetKey)[0])
            : body;
    for (int i = 0; i < std::ssize(map.cameras); ++i)
      poses_.push_back(
          {body * map.cameras[i].body_from_camera, exposed * graph.PoseOf(ExtrinsicsKey(i))});
  }
}

const CameraPoses::Poses& CameraPoses::Of(FrameId frame, int camera) const {
  return poses_[(std::ranges::find(frames_, frame) - frames_.begin()) * cameras_ + camera];
}

}  // namespace otolith::estimator
