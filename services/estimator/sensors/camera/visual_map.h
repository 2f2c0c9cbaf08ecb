#pragma once

#include <functional>

#include "common/camera/adjustable_lens.h"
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
  FrameId in_prior_until = 0;  // Its observations before this frame were marginalized with a copy.

  // The frame's first observation of it. Null if it has none.
  const Observation* SeenFrom(FrameId frame) const;
  // Those before this frame that the prior does not have yet.
  std::span<const Observation> NotInPrior(FrameId until) const;
};

// When a frame's images were taken. Each new frame is placed at the latest estimate of the time
// offset, so the delay of its pixels is short enough for a constant twist to be exact.
struct Exposure {
  double assumed_offset_s = 0;        // With this offset, the middle row has the frame's time.
  Vector6d twist = Vector6d::Zero();  // The body's velocity and turn rate then, in its own frame.
};

// The cameras, and what they have seen of the landmarks. Only this folder changes it.
struct VisualMap {
  explicit VisualMap(const Rig& rig);

  // With the lenses and readout times as they are estimated, and the extrinsics as they were given.
  std::vector<Camera> cameras;
  std::vector<AdjustableLens> lenses;
  std::vector<StereoPair> pairs;
  std::map<FrameId, Exposure> exposures;
  std::map<LandmarkId, Landmark> landmarks;
  std::map<TrackId, LandmarkId> tracked;  // What the newest frame's tracks are of.
  LandmarkId next_landmark = 0;

  // As given, from a pair's first camera to this second one.
  Eigen::Vector3d BaselineTo(int second) const;
  // As estimated, with any change of the baseline.
  Pose BodyFromCamera(int camera, const Graph& graph) const;
  // Takes the graph's lenses and readout times, and finds the observations' bearings by them.
  void FollowCalibration(const Graph& graph);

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

// The poses of all cameras of all frames, computed once. The map must outlive them.
class CameraPoses {
 public:
  CameraPoses(const VisualMap& map, const Graph& graph);

  // How long after its frame's time a pixel was exposed, and where its camera was then.
  double DelayOf(const Observation& one) const;
  Pose WorldFromCamera(const Observation& one) const;
  // How far it is from where that camera would see the point. Infinite if that is behind it.
  double ErrorPx(const LandmarkPoint& in_world, const Observation& one) const;
  const Pose& WorldFromAnchor(FrameId frame, const Landmark& landmark) const {
    return Of(frame, landmark.host_camera).anchor;
  }

 private:
  struct Poses {
    Pose anchor;
    Pose camera;  // At the middle row, like the next two.
    double delay_s = 0;
    Vector6d twist;  // The camera's own.
  };

  const Poses& Of(FrameId frame, int camera) const;

  std::vector<FrameId> frames_;
  std::span<const Camera> cameras_;
  std::vector<Poses> poses_;  // Frame by frame.
};

}  // namespace otolith::estimator
