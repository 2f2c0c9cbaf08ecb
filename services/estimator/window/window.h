#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"
#include "services/estimator/graph/prior.h"
#include "services/estimator/sensors/camera/landmark_point.h"
#include "services/estimator/sensors/camera/reprojection_factor.h"
#include "services/estimator/sensors/camera/timed_reprojection_factor.h"
#include "services/estimator/sensors/gnss/fix_factor.h"
#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

struct Frame {
  FrameId id = 0;
  Nanoseconds time = 0;
  bool keyframe = false;
  // Whether only its own state was corrected, and not the window solved. It leaves with the next
  // frame.
  bool followed = false;
  // From the frame before it in the window. Null once that interval is in the prior.
  std::shared_ptr<const Preintegration> imu;
  bool resting = false;  // Whether the body stood still over that interval.
  std::vector<HeldMeasurement> measurements;
  // What the estimate of the time offset added to the time that ingest gave it.
  Nanoseconds shift = 0;
  Vector6d twist = Vector6d::Zero();  // As in Exposure. Only kept while that offset is estimated.
};

struct Landmark {
  // Set exactly while it is triangulated, and so has a variable.
  std::optional<FrameId> host;
  // Never empty. In the order of frames, then cameras.
  std::vector<Observation> observations;

  // Set while it has a variable although no two views are far enough apart to tell its distance.
  std::optional<double> assumed_inverse_distance;

  // The frame's left view or else its right one. Null if it has neither.
  const Observation* ViewFrom(FrameId frame) const;
};

// A measurement without a factor, and where its sensor was thought to be at the time.
struct UnplacedMeasurement {
  Measurement measurement;
  Pose world_from_sensor;
};

struct FixTally {
  std::uint32_t used = 0;
  std::uint32_t rejected = 0;
};

// How the world lies on the Earth: enu_from_world is the variable enu_from_datum times
// datum_from_world. The datum is put where the body is when that variable joins. Were it the
// world's origin, which may be kilometres back by then, a change of heading would be far from
// linear.
struct Georeference {
  std::optional<Geodetic> origin;  // Of ENU.
  Pose datum_from_world;
  // Before the variable joins, all measurements. Then the positions rejected since the last good
  // one.
  std::vector<UnplacedMeasurement> unplaced;
  FixTally tally;
};

// What the last solve found, beside the values.
struct Uncertainty {
  Matrix15d state = Matrix15d::Zero();  // The covariance of the newest frame's.
  Matrix6d global = Matrix6d::Zero();   // And of its pose in ENU.
  std::map<Key, Tangent> calibration;   // Standard deviations, of each variable that is estimated.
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
  Georeference georeference;
  Uncertainty uncertainty;
  // When landmarks, a fix or rest last bore the estimate out.
  Nanoseconds confirmed_time = 0;
  // The last frame whose tracks did not mostly disagree with the estimate.
  Nanoseconds uncontradicted_time = 0;

  const Frame& newest() const { return frames.back(); }
  // The last frame before the newest that was solved with the window.
  const Frame& LastSolved() const { return frames.end()[frames.end()[-2].followed ? -3 : -2]; }
  const Pose& body_from_anchor() const { return rig.cameras[kLeft].body_from_camera; }

  Pose WorldFromBody(FrameId frame) const;
  Pose WorldFromCamera(FrameId frame, int camera) const;  // When the image was taken.
  Exposure ExposureOf(FrameId frame) const;
  std::optional<Pose> EnuFromWorld() const;  // Nothing until the georeference has joined.
  const Frame& FrameOf(FrameId id) const;    // It must be in the window.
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
  // Calibration and the georeference are left out, since they may start far from the truth.
  void SetPrior(Prior replacement, bool first_estimates);
  // Frees or adds a variable that is not in the prior, and enters it there at this value.
  void Introduce(const Key& key, const Value& value, const Eigen::MatrixXd& whitening);

  // The triangulated landmarks that the newest frame sees.
  int LandmarksInView() const;
};

}  // namespace otolith::estimator
