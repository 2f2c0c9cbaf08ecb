#include "services/estimator/sensors/saved.h"

#include <algorithm>

#include "services/estimator/sensors/camera/cameras.h"

namespace otolith::estimator {
namespace {

v1::SavedLandmark LandmarkMessage(LandmarkId id, const Landmark& landmark, const Graph& graph) {
  v1::SavedLandmark message;
  message.set_id(id);
  message.set_host_camera(landmark.host_camera);
  if (landmark.host) message.set_host_frame_id(*landmark.host);
  WriteVariable(graph, LandmarkKey(id), message.mutable_point());
  if (landmark.assumed_inverse_distance)
    message.set_assumed_inverse_distance(*landmark.assumed_inverse_distance);
  message.set_in_prior_until_frame_id(landmark.in_prior_until);
  for (const Observation& observation : landmark.observations) {
    v1::SavedObservation& saved = *message.add_observations();
    saved.set_frame_id(observation.frame);
    saved.set_camera(observation.camera);
    saved.mutable_pixel()->set_x(observation.pixel.x());
    saved.mutable_pixel()->set_y(observation.pixel.y());
  }
  return message;
}

std::vector<Observation> ReadObservations(const v1::SavedLandmark& saved, const VisualMap& map) {
  std::vector<Observation> observations;
  for (const v1::SavedObservation& one : saved.observations()) {
    Require(map.exposures.contains(one.frame_id()) && one.camera() < map.cameras.size(),
            "landmark {} is seen from an unknown frame or camera", saved.id());
    const int camera = static_cast<int>(one.camera());
    Require(
        observations.empty() || std::pair(observations.back().frame, observations.back().camera) <
                                    std::pair(one.frame_id(), camera),
        "the observations of landmark {} are repeated or out of order", saved.id());
    const std::optional<Observation> observation = MakeObservation(
        one.frame_id(), camera, *map.cameras[camera].lens, {one.pixel().x(), one.pixel().y()});
    Require(observation.has_value(), "landmark {} has an impossible pixel", saved.id());
    observations.push_back(observation.value());
  }
  Require(!observations.empty(), "landmark {} has no observations", saved.id());
  return observations;
}

void ReadLandmark(const v1::SavedLandmark& saved, VisualMap& map, Graph& graph) {
  const LandmarkId id = saved.id();
  Require(id < map.next_landmark && !map.landmarks.contains(id),
          "landmark {} is repeated, or not below next_landmark_id", id);
  Require(saved.host_camera() < map.cameras.size(), "the host of landmark {} is an unknown camera",
          id);
  Landmark& landmark =
      map.landmarks[id] = {static_cast<int>(saved.host_camera()), {}, ReadObservations(saved, map)};
  if (saved.has_host_frame_id() || !saved.point().empty()) {
    Require(saved.has_host_frame_id() && map.exposures.contains(saved.host_frame_id()),
            "the host of landmark {} is not in the window", id);
    landmark.host = saved.host_frame_id();
    graph.Set(LandmarkKey(id), ReadValue(LandmarkKey(id), saved.point()));
  }
  if (saved.has_assumed_inverse_distance()) {
    const double assumed = saved.assumed_inverse_distance();
    Require(landmark.host && assumed >= 0 && assumed < 1e6,
            "landmark {} has an impossible assumed distance", id);
    landmark.assumed_inverse_distance = assumed;
  }
  landmark.in_prior_until = saved.in_prior_until_frame_id();
  Require(landmark.in_prior_until <= graph.newest().id,
          "the prior has landmark {} until a frame that is yet to come", id);
  if (saved.has_track_id())
    Require(map.tracked.emplace(saved.track_id(), id).second, "track {} follows two landmarks",
            saved.track_id());
}

}  // namespace

void Cameras::Save(const Graph& graph, v1::PriorFile& file) const {
  const bool pinhole = std::ranges::all_of(
      map_.cameras, [](const Camera& camera) { return camera.lens->model() == "pinhole-radtan"; });
  if (!pinhole || rig().mode() != Mode::kStereoImu || rig().time_offset_s != 0) NeedFormat(2, file);
  if (rig().mode() == Mode::kMultiImu) NeedFormat(3, file);

  const bool timed =
      graph.Has(kTimeOffsetKey) || graph.Has(ReadoutKey(0)) ||
      std::ranges::any_of(map_.cameras, [](const Camera& camera) { return camera.readout_s != 0; });
  for (const auto& [frame, exposure] : map_.exposures) {
    v1::SavedFrame& saved = SavedFrameOf(frame, file);
    saved.set_shift_ns(ShiftOf(frame));
    if (timed && !exposure.twist.isZero(0)) WriteNumbers(exposure.twist, saved.mutable_twist());
  }
  v1::SavedWindow& window = *file.mutable_window();
  std::map<LandmarkId, TrackId> tracks;
  for (const auto& [track, landmark] : map_.tracked) tracks[landmark] = track;
  for (const auto& [id, landmark] : map_.landmarks) {
    v1::SavedLandmark& saved = *window.add_landmarks() = LandmarkMessage(id, landmark, graph);
    if (tracks.contains(id)) saved.set_track_id(tracks.at(id));
  }
  window.set_next_landmark_id(map_.next_landmark);
  if (sigma_px_ != settings().FirstPixelSigmaPx())
    window.mutable_noise()->set_pixel_sigma_px(sigma_px_);
}

void Cameras::Load(const v1::PriorFile& file, Graph& graph) {
  map_.FollowCalibration(graph);
  if (MeasuresNoise()) ReadNoise(file.window().noise().pixel_sigma_px(), sigma_px_);
  for (const v1::SavedFrame& saved : file.window().frames()) {
    Require(saved.shift_ns() >= -2 * kMaxFrameShift && saved.shift_ns() <= 2 * kMaxFrameShift,
            "frame {} is shifted too far", saved.id());
    Exposure& exposure =
        map_.exposures[saved.id()] = {rig().time_offset_s + ToSeconds(saved.shift_ns())};
    if (!saved.twist().empty())
      exposure.twist =
          ReadMatrix<Vector6d>(saved.twist(), fmt::format("the twist of frame {}", saved.id()));
  }
  map_.next_landmark = file.window().next_landmark_id();
  Require(map_.next_landmark < kLargestId, "next_landmark_id is out of range");
  for (const v1::SavedLandmark& saved : file.window().landmarks()) ReadLandmark(saved, map_, graph);
}

}  // namespace otolith::estimator
