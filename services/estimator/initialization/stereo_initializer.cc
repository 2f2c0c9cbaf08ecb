#include "services/estimator/initialization/stereo_initializer.h"

#include <fmt/core.h>

#include "common/geometry/median.h"
#include "common/geometry/triangulation.h"
#include "services/estimator/initialization/visual_odometry.h"
#include "services/estimator/sensors/camera/landmarks.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {
namespace {

// How far most of the newest frame's stereo matches are from their epipolar curves, in pixels.
double EpipolarErrorPx(const Window& window) {
  const FrameId newest = window.newest().id;
  const Pose left_from_right =
      Inverse(window.WorldFromCamera(newest, kLeft)) * window.WorldFromCamera(newest, kRight);
  std::vector<double> errors{0};
  for (const auto& [track, id] : window.tracked) {
    const Landmark& landmark = window.landmarks.at(id);
    const Observation* left = landmark.ViewFrom(newest);
    const Observation& right = landmark.observations.back();
    if (left == &right) continue;
    if (const auto point = Triangulate(left->bearing, right.bearing, left_from_right))
      errors.push_back(point->epipolar_error);
  }
  return Quantile(std::move(errors), 0.7) * window.rig.cameras[kLeft].lens->FocalLength();
}

}  // namespace

std::optional<Window> StereoInitializer::Add(const FrameData& data) {
  constexpr size_t kMinFrames = 4;
  constexpr double kMinSeconds = 0.24;
  // With far landmarks gravity takes longer to show. If it still has not, something else is wrong.
  constexpr size_t kMaxFrames = 30;

  const std::optional<FrameData> frame = thinner_.Add(data, kSecond / 50);
  if (!frame) return std::nullopt;
  const bool going = has_matches_ && !window_.frames.empty() && window_.frames.size() < kMaxFrames;
  const bool located = going && Locate(*frame, start_.settings, window_);
  if (going && !located && start_.rig.has_imu())
    disagreement_ = "tracks that last and agree with the gyro; check its unit and the calibration";
  if (!located) BeginAt(*frame);
  TriangulateLandmarks(window_);
  has_matches_ = CheckMatches(frame->tracks);
  if (!has_matches_) return std::nullopt;

  std::optional<Window> window;
  if (window_.frames.size() >= kMinFrames &&
      ToSeconds(frame->time() - window_.start_time) >= kMinSeconds)
    window = Align();
  waiting_for_ = disagreement_.empty() ? "a few more frames, to tell the velocity" : disagreement_;
  return window;
}

void StereoInitializer::BeginAt(const FrameData& data) {
  NavState state{.biases = start_.belief.biases.mean};
  // Nothing tells where up is, so the camera is taken to be upright and to look along x.
  if (!start_.rig.has_imu()) state = {.world_from_body = {.rotation = {0.5, -0.5, 0.5, -0.5}}};
  window_ = start_.EmptyWindow();
  AppendFrame(data, state, start_.settings, window_);
  window_.frames.back().keyframe = true;
}

bool StereoInitializer::CheckMatches(const TrackedFrame& frame) {
  if (const int seen = window_.LandmarksInView(); seen < kLeastLandmarksToLocate) {
    waiting_for_ = fmt::format("stereo matches: {} of the {} needed, among {} tracks", seen,
                               kLeastLandmarksToLocate, frame.tracks.size());
    return false;
  }
  // Otherwise the tracker has held the matches to the calibration.
  if (!start_.belief.calibration.contains(ExtrinsicsKey(kRight))) return true;
  const double error_px = EpipolarErrorPx(window_);
  if (error_px <= 2 * start_.settings.pixel_sigma_px) return true;
  waiting_for_ = fmt::format(
      "motion, since the stereo matches miss the given calibration by {:.1f} px", error_px);
  return false;
}

std::optional<Window> StereoInitializer::Align() {
  AdjustBundle(start_.settings, window_);
  Window window = window_;
  if (!window.rig.has_imu()) {
    start_.Anchor(window);  // The first solve finds the velocities.
    return window;
  }
  const ImuAlignment alignment =
      AlignWithImu(VisualFrames(window_), start_.belief.biases.mean.tail<3>());
  disagreement_ = alignment.Disagreement();
  if (!disagreement_.empty()) return std::nullopt;

  // Landmarks are relative to their hosts, so they follow into the new world.
  for (size_t i = 0; i < window.frames.size(); ++i)
    window.SetState(window.frames[i].id, alignment.states[i]);
  start_.Anchor(window);
  return window;
}

}  // namespace otolith::estimator
