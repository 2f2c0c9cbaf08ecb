#include "services/estimator/initialization/stereo_initializer.h"

#include <fmt/core.h>

#include "common/geometry/median.h"
#include "common/geometry/triangulation.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

// The fewest frames, and the least time, from which velocity and gravity can be told.
constexpr size_t kFewestStereoFrames = 4;
constexpr double kLeastStereoSeconds = 0.24;
// With far landmarks gravity takes longer to show. If it still has not, something else is wrong.
constexpr size_t kMostStereoFrames = 30;
constexpr Nanoseconds kStereoSpacing = kSecond / 50;  // So that those span some time at any rate.
// Most matches, which is this share, must be within this many standard deviations of their curves.
constexpr double kMostMatches = 0.7;
constexpr double kMostEpipolarError = 2;

// How far most of the newest frame's stereo matches are from their epipolar curves, in pixels.
double EpipolarErrorPx(const VisualMap& map, const Graph& graph) {
  const CameraPoses poses(map, graph);
  std::vector<double> errors{0};
  for (const auto& [track, id] : map.tracked) {
    const Observation& first = *map.landmarks.at(id).SeenFrom(graph.newest().id);
    const Observation& second = map.landmarks.at(id).observations.back();
    if (&first == &second) continue;
    const Pose first_from_second =
        Inverse(poses.WorldFromCamera(first)) * poses.WorldFromCamera(second);
    if (const auto point = Triangulate(first.bearing, second.bearing, first_from_second))
      errors.push_back(point->epipolar_error * map.cameras[first.camera].lens->FocalLength());
  }
  return Quantile(std::move(errors), kMostMatches);
}

}  // namespace

std::optional<Window> StereoInitializer::Add(const FrameData& data) {
  const std::optional<FrameData> frame = thinner_.Add(data, kStereoSpacing);
  if (!frame) return std::nullopt;
  const bool going = has_matches_ && !window_.graph().frames().empty() &&
                     window_.graph().frames().size() < kMostStereoFrames;
  const bool located = going && Locate(*frame, window_);
  if (going && !located && start_.rig.has_imu())
    disagreement_ = "tracks that last and agree with the gyro; check its unit and the calibration";
  if (!located) BeginAt(*frame);
  window_.sensor<Cameras>().Triangulate(false, window_.graph());
  has_matches_ = CheckMatches(frame->tracks);
  if (!has_matches_) return std::nullopt;

  std::optional<Window> window;
  if (window_.graph().frames().size() >= kFewestStereoFrames &&
      ToSeconds(frame->time() - window_.start_time()) >= kLeastStereoSeconds)
    window = Align();
  waiting_for_ = disagreement_.empty() ? "a few more frames, to tell the velocity" : disagreement_;
  return window;
}

void StereoInitializer::BeginAt(const FrameData& data) {
  NavState state{.biases = start_.belief.biases.mean};
  // Nothing tells where up is, so the camera is taken to be upright and to look along x.
  if (!start_.rig.has_imu()) state = {.world_from_body = {.rotation = {0.5, -0.5, 0.5, -0.5}}};
  window_ = start_.EmptyWindow();
  window_.Append(data, state);
  window_.graph().MakeKeyframe(0);
}

bool StereoInitializer::CheckMatches(const TrackedFrame& frame) {
  const VisualMap& map = window_.sensor<Cameras>().map();
  if (const int seen = map.InView(); seen < kLeastLandmarksToLocate) {
    waiting_for_ = fmt::format("stereo matches: {} of the {} needed, among {} tracks", seen,
                               kLeastLandmarksToLocate, frame.tracks.size());
    return false;
  }
  // Otherwise the tracker has held the matches to a geometry, which the first review can find.
  if (!start_.settings.calibrate_extrinsics.value_or(false)) return true;
  const double error_px = EpipolarErrorPx(map, window_.graph());
  if (error_px <= kMostEpipolarError * start_.settings.FirstPixelSigmaPx()) return true;
  waiting_for_ = fmt::format(
      "motion, since the stereo matches miss the given calibration by {:.1f} px", error_px);
  return false;
}

std::optional<Window> StereoInitializer::Align() {
  AdjustBundle(window_);
  Window window = window_;
  if (!window.rig().has_imu()) {
    start_.Anchor(window);  // The first solve finds the velocities.
    return window;
  }
  const ImuAlignment alignment =
      AlignWithImu(VisualFrames(window_), start_.belief.biases.mean.tail<3>());
  disagreement_ = alignment.Disagreement();
  if (!disagreement_.empty()) return std::nullopt;

  // Landmarks are relative to their hosts, so they follow into the new world.
  for (size_t i = 0; i < alignment.states.size(); ++i)
    window.graph().SetState(window.graph().frames()[i].id, alignment.states[i]);
  start_.Anchor(window);
  return window;
}

}  // namespace otolith::estimator
