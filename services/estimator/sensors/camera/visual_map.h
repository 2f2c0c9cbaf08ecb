#pragma once

#include <functional>

#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"
#include "services/estimator/graph/graph.h"
#include "services/estimator/sensors/camera/landmark_point.h"
#include "services/estimator/sensors/camera/reprojection_factor.h"

namespace otolith::estimator {

using LandmarkId = std::uint64_t;

struct Landmark {
  // The camera that tracks it or, of a stereo pair, the first.
  int host_camera = 0;
  // Set exactly while it is triangulated, and so has a variable.
  std::optional<FrameId> host;
  // Never empty. In the order of frames, then cameras.
  std::vector<Observation> observations;
  // Set while it has a variable although no two views are far enough apart to tell its distance.
  std::optional<double> assumed_inverse_distance;

  // The frame's first observation of it. Null if it has none.
  const Observation* SeenFrom(FrameId frame) const;
};

// The cameras, and what they have seen of the landmarks. Only this folder changes it.
struct VisualMap {
  explicit VisualMap(const Rig& rig);

  std::vector<Camera> cameras;  // As they were given.
  std::vector<StereoPair> pairs;
  std::map<FrameId, Exposure> exposures;
  std::map<LandmarkId, Landmark> landmarks;
  std::map<TrackId, LandmarkId> tracked;  // What the newest frame's tracks are of.
  LandmarkId next_landmark = 0;

  // Enters the tracks as the frame's observations. A new track begins a new landmark.
  void Attach(FrameId frame, const TrackedFrame& tracks);
  // Joins each track of the frame, as another tracker may have numbered it, to the landmark that
  // was observed at the very same pixel.
  void Recognize(FrameId frame, const TrackedFrame& tracks);
  // Removes the chosen observations of these landmarks, and those of them that have none left.
  void Remove(const std::set<LandmarkId>& ids,
              const std::function<bool(LandmarkId, const Observation&)>& chosen, Graph& graph);
  // The same for all that one frame saw. It must not be the newest.
  void RemoveFrame(FrameId frame, Graph& graph);

  // How many of the newest frame's landmarks are of this kind.
  int CountTracked(const std::function<bool(const Landmark&)>& counts) const;
  int InView() const;            // Triangulated.
  int SeenBy(int frames) const;  // Triangulated, and seen by this many frames in all.
  int StereoMatches() const;     // Seen by two of its cameras.
};

// Of a triangulated landmark, in its anchor.
inline LandmarkPoint PointOf(LandmarkId id, const Graph& graph) {
  return DecodeLandmark(graph.ValueOf(LandmarkKey(id)).data());
}

// The poses of all cameras of all frames, computed once.
class CameraPoses {
 public:
  CameraPoses(const VisualMap& map, const Graph& graph);

  // When the image was taken.
  const Pose& WorldFromCamera(FrameId frame, int camera) const { return Of(frame, camera).camera; }
  const Pose& WorldFromCamera(const Observation& one) const {
    return Of(one.frame, one.camera).camera;
  }
  const Pose& WorldFromAnchor(FrameId frame, const Landmark& landmark) const {
    return Of(frame, landmark.host_camera).anchor;
  }

 private:
  struct Poses {
    Pose anchor;
    Pose camera;
  };

  const Poses& Of(FrameId frame, int camera) const;

  std::vector<FrameId> frames_;
  size_t cameras_;
  std::vector<Poses> poses_;  // Frame by frame.
};

}  // namespace otolith::estimator
