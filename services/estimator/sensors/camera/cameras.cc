#include "services/estimator/sensors/camera/cameras.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

// A pose-only update trusts its landmarks, so it needs enough for a wrong one to stand out.
constexpr int kLandmarksForPoseOnly = 4 * kLeastTellingLandmarks;
// A prediction that may miss by this many times estimator.outlier_px is too far off for few steps.
constexpr double kPoorPrediction = 5;

// The tracks contradict the estimate if there are enough to tell, the gate and the outlier test
// have taken many, and hardly any landmark has lasted. An estimate that has run away still fits a
// few for a moment, so only those that last can end a contradiction.
constexpr int kTracksToContradict = 3 * kLeastTellingLandmarks;
constexpr double kLeastSurvivingShare = 0.75;
constexpr Nanoseconds kLasting = 3 * kSecond / 10;
constexpr int kTracksForEachLasting = 20;

// About as long as a rolling shutter takes. A single sample of the gyro would be mostly vibration.
constexpr Nanoseconds kTwistSpan = kSecond / 40;

// `samples` include one at `time`.
Vector6d TwistOf(const NavState& state, std::span<const ImuSample> samples, Nanoseconds time,
                 const ImuAxes& axes) {
  const std::span near(
      std::ranges::lower_bound(samples, time - kTwistSpan / 2, {}, &ImuSample::time),
      std::ranges::upper_bound(samples, time + kTwistSpan / 2, {}, &ImuSample::time));
  Vector6d twist;
  twist << state.world_from_body.rotation.conjugate() * state.velocity,
      axes.gyro * MeanOf(near).gyro - state.biases.head<3>();
  return twist;
}

}  // namespace

void Cameras::RefreshTwists(const Imu& imu, const Graph& graph) {
  const std::vector<Frame>& frames = graph.frames();
  const ImuAxes axes = imu.Model(graph).axes;
  for (size_t i = 0; i < frames.size(); ++i) {
    const auto before = imu.IntervalInto(frames[i].id);
    // The oldest with a velocity keeps the twist that it had from both sides.
    if (!before) continue;
    std::vector<ImuSample> samples = before->samples();
    if (i + 1 < frames.size()) {
      const std::vector<ImuSample>& after = imu.IntervalInto(frames[i + 1].id)->samples();
      samples.insert(samples.end(), after.begin() + 1, after.end());
    }
    map_.exposures.at(frames[i].id).twist =
        TwistOf(graph.StateOf(frames[i]), samples, frames[i].time, axes);
  }
  // An initializer's first frame came without a velocity.
  if (graph.HasMotion(frames[0].id)) {
    const NavState first = graph.StateOf(frames[0]);
    map_.exposures.at(frames[0].id).twist.head<3>() =
        first.world_from_body.rotation.conjugate() * first.velocity;
  }
}

Nanoseconds Cameras::ShiftOf(FrameId frame) const {
  return FromSeconds(map_.exposures.at(frame).assumed_offset_s - rig().time_offset_s);
}

void Cameras::Observe(const FrameData& data, Graph& graph) {
  AdvanceClock(graph);
  const NavState state = graph.StateOf(graph.newest());
  map_.exposures[graph.newest().id] = {rig().time_offset_s + ToSeconds(data.shift),
                                       TwistOf(state, data.Interval(), data.time(),
                                               WithAxesOf(graph, {.axes = rig().imu_axes}).axes)};
  map_.Attach(graph.newest().id, data.tracks);
  tracks_ = static_cast<int>(map_.tracked.size());
}

bool Cameras::Gate(const Imu& imu, Graph& graph) {
  disputes_ = false;
  prediction_ = imu.SigmaOfPrediction(graph);
  return !IsCalibrationRough(graph) && GateTracks(graph) &&
         map_.SeenBy(graph.previous().pose_only ? 4 : 3) >= kLandmarksForPoseOnly;
}

PoseTerm Cameras::PoseOnlyTerm(const Graph& graph) const {
  const FrameId newest = graph.newest().id;
  const Pose body = graph.WorldFromBody(newest);
  const CameraPoses poses(map_, graph);
  // Relative to the predicted position, which keeps the numbers small.
  std::vector<std::tuple<LandmarkPoint, const Observation*, Pose>> points;
  for (const auto& [track, id] : map_.tracked) {
    const Landmark& landmark = map_.landmarks.at(id);
    // One that no solve has had yet may be on a moving object.
    if (!landmark.host || landmark.observations.front().frame >= graph.LastSolved().id) continue;
    const LandmarkPoint point =
        Pose{-body.position} * poses.WorldFromAnchor(*landmark.host, landmark) * PointOf(id, graph);
    for (const auto* one = landmark.SeenFrom(newest); one <= &landmark.observations.back(); ++one)
      points.emplace_back(point, one, Inverse(body) * poses.WorldFromCamera(*one));
  }
  return [=, sigma_px = sigma_px_](const Vector6d& step, PoseSystem& system) {
    const Pose moved = Plus({.rotation = body.rotation}, step);
    for (const auto& [point, one, body_from_camera] : points) {
      const Reprojection model(point.bearing, point.inverse_distance, moved, body_from_camera,
                               one->pixels_by_bearing / sigma_px);
      const Eigen::Matrix<double, 6, 2> weighted =
          model.by_pose.transpose() *
          std::pow(ReprojectionFactor::kLoss.Scale(model.error.norm()), 2);
      system.information += weighted * model.by_pose;
      system.gradient += weighted * model.error;
    }
  };
}

// It does if the frame sees enough that the last keyframe did not, or from far enough away.
bool Cameras::WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const {
  const FrameId newest = graph.newest().id;
  const CameraPoses poses(map_, graph);
  int established = 0;
  int shared = 0;
  double parallax_px = 0;
  for (const auto& [track, id] : map_.tracked) {
    const Landmark& landmark = map_.landmarks.at(id);
    if (landmark.observations.front().frame == newest) continue;  // Many are never seen again.
    ++established;
    const Observation* then = landmark.SeenFrom(last_keyframe.id);
    const Observation* now = landmark.SeenFrom(newest);
    if (then == nullptr || now == nullptr) continue;
    ++shared;
    const Eigen::Quaterniond now_from_then =
        poses.WorldFromCamera(*now).rotation.conjugate() * poses.WorldFromCamera(*then).rotation;
    parallax_px += (now->pixels_by_bearing * (now_from_then * then->bearing)).norm();
  }
  if (shared == 0) return established > 0;
  return shared < settings().keyframe_overlap * established ||
         parallax_px > settings().keyframe_parallax_px * shared;
}

Effort Cameras::EffortNeeded(const Graph& graph) const {
  // The first matches of a pair's second camera are all outliers until its extrinsics are solved.
  for (const StereoPair& pair : map_.pairs) {
    if (!graph.IsFree(ExtrinsicsKey(pair.second))) continue;
    FrameId first = UINT64_MAX;
    for (const auto& [id, landmark] : map_.landmarks) {
      const auto seen = std::ranges::find(landmark.observations, pair.second, &Observation::camera);
      if (seen != landmark.observations.end()) first = std::min(first, seen->frame);
    }
    if (first == graph.newest().id) return Effort::kFirst;
  }
  for (int camera = 0; camera < std::ssize(map_.cameras); ++camera) {
    if (PredictionSigmaPx(camera, kUsualInverseDistance) > kPoorPrediction * settings().outlier_px)
      return Effort::kThorough;
  }
  return Effort::kRoutine;
}

Verdict Cameras::Judge(const Graph& graph, bool was_contradicted) const {
  const bool doubted =
      was_contradicted || static_cast<int>(map_.tracked.size()) < kLeastSurvivingShare * tracks_;
  if (doubted && tracks_ >= kTracksToContradict) {
    const FrameId first_later =
        std::ranges::upper_bound(graph.frames(), graph.newest().time - kLasting, {}, &Frame::time)
            ->id;
    const int lasting = map_.CountTracked([&](const Landmark& landmark) {
      return landmark.host && landmark.observations.front().frame < first_later;
    });
    if (lasting < std::max(kLeastTellingLandmarks, tracks_ / kTracksForEachLasting))
      return Verdict::kContradicts;
  }
  return map_.SeenBy(3) >= kLeastTellingLandmarks ? Verdict::kConfirms : Verdict::kSilent;
}

void Cameras::Skip(FrameId frame, FrameId /*next*/, std::span<const ImuSample> /*interval*/,
                   Graph& graph) {
  map_.RemoveFrame(frame, graph);
}

// A marginalized landmark whose track goes on begins again from the two newest frames. Their
// observations then count twice, which is the price of not losing the track.
void Cameras::Forget(const Leaving& leaving, Graph& graph) {
  const FrameId second_newest = graph.frames().size() < 2 ? graph.newest().id : graph.previous().id;
  std::set<LandmarkId> going_on;
  for (const auto& [track, id] : map_.tracked) {
    if (leaving.landmarks.contains(id)) going_on.insert(id);
  }
  const auto is_old = [&](LandmarkId id, const Observation& one) {
    return one.frame < second_newest || !going_on.contains(id);
  };
  map_.Remove(leaving.landmarks, is_old, graph);
  for (const LandmarkId id : leaving.copied) map_.landmarks.at(id).in_prior_until = leaving.until;
  for (const FrameId frame : leaving.frames) {
    if (!leaving.skipped.contains(frame)) map_.RemoveFrame(frame, graph);
    map_.exposures.erase(frame);
  }
  // A landmark whose host leaves is expressed in the frame of its oldest observation.
  for (auto& [id, landmark] : map_.landmarks) {
    if (!landmark.host || !leaving.frames.contains(*landmark.host)) continue;
    const Pose& body_from_anchor = map_.cameras[landmark.host_camera].body_from_camera;
    const Pose old_anchor = graph.WorldFromBody(*landmark.host) * body_from_anchor;
    landmark.host = landmark.observations.front().frame;
    const Pose new_from_old =
        Inverse(graph.WorldFromBody(*landmark.host) * body_from_anchor) * old_anchor;
    graph.Set(LandmarkKey(id), ToValue(Encode(new_from_old * PointOf(id, graph))));
  }
}

double Cameras::PredictionSigmaPx(int camera, double inverse_distance) const {
  return map_.cameras[camera].lens->FocalLength() *
         (prediction_.rotation + std::abs(inverse_distance) * prediction_.position);
}

}  // namespace otolith::estimator
