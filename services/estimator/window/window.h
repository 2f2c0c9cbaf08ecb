#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"
#include "services/estimator/factors/landmark_point.h"
#include "services/estimator/factors/prior.h"
#include "services/estimator/factors/reprojection_factor.h"
#include "services/estimator/imu/preintegration.h"

namespace otolith::estimator {

struct Frame {
  FrameId id = 0;
  Nanoseconds time = 0;
  bool keyframe = false;
  // From the frame before it in the window. Null once that interval is in the prior.
  std::shared_ptr<const Preintegration> imu;
};

struct Landmark {
  // Set exactly while it is triangulated, and so has a variable.
  std::optional<FrameId> host;
  // Never empty. In the order of frames, then cameras.
  std::vector<Observation> observations;

  // Null if the frame's left camera did not see it.
  const Observation* LeftViewFrom(FrameId frame) const;
};

// All that the estimator knows, as plain data: a copy is a consistent snapshot.
struct Window {
  explicit Window(Rig calibration);

  Rig rig;
  Nanoseconds start_time = 0;  // Of the first frame that it ever had.
  std::vector<Frame> frames;   // Oldest first, and so in increasing id.
  std::map<LandmarkId, Landmark> landmarks;
  std::map<TrackId, LandmarkId> tracked;  // What the newest frame's tracks are of.
  Variables variables;
  std::shared_ptr<const Prior> prior = std::make_shared<Prior>();
  LandmarkId next_landmark = 0;

  const Frame& newest() const { return frames.back(); }
  const Pose& body_from_anchor() const { return rig.cameras[kLeft].body_from_camera; }

  Pose WorldFromBody(FrameId frame) const;
  Pose WorldFromCamera(FrameId frame, int camera) const;
  Pose WorldFromAnchor(FrameId frame) const { return WorldFromBody(frame) * body_from_anchor(); }

  // Whether the frame still has its velocity and biases, which StateOf needs.
  bool HasMotion(FrameId frame) const { return variables.contains(VelocityKey(frame)); }
  NavState StateOf(const Frame& frame) const;
  void SetState(FrameId frame, const NavState& state);

  // Of the frame that a variable belongs to, which must be in the window. 0 if it is of no frame.
  Nanoseconds TimeOf(const Key& key) const;

  // Of a triangulated landmark, in its host's anchor.
  LandmarkPoint PointOf(LandmarkId landmark) const;

  // Adds a frame with the next id, in this state.
  void Append(const NavState& state, std::shared_ptr<const Preintegration> imu);

  // With `first_estimates`, the prior's linearization points become those of its states.
  // Calibration is left out: it may start far from the truth, and is in no unobservable direction.
  void SetPrior(Prior replacement, bool first_estimates);

  // The triangulated landmarks that the newest frame sees.
  int LandmarksInView() const;
};

}  // namespace otolith::estimator
