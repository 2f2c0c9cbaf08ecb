#include "services/estimator/initialization/stereo_initializer.h"

#include <fmt/core.h>

#include <utility>

#include "services/estimator/initialization/imu_alignment.h"
#include "services/estimator/solver/solver.h"
#include "services/estimator/window/landmarks.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {
namespace {

constexpr int kMinLandmarks = 12;
constexpr size_t kMinFrames = 4;
constexpr Nanoseconds kMinSpacing = kSecond / 50;  // A faster camera's frames are thinned out.
constexpr double kMinSeconds = 0.24;
// With far landmarks gravity takes longer to show. If it still has not, something else is wrong.
constexpr size_t kMaxFrames = 30;
constexpr double kGravityTolerance = 0.1;

}  // namespace

StereoInitializer::StereoInitializer(const Rig& rig, const EstimatorSettings& settings,
                                     BiasBelief biases)
    : settings_(settings), biases_(std::move(biases)), window_(rig) {}

std::optional<Window> StereoInitializer::Add(const TrackedFrame& frame,
                                             std::span<const ImuSample> imu) {
  imu_.insert(imu_.end(), imu.begin() + (imu_.empty() ? 0 : 1), imu.end());
  if (!window_.frames.empty() && frame.time - window_.newest().time < kMinSpacing) {
    return std::nullopt;
  }
  const std::vector<ImuSample> interval = std::exchange(imu_, {});

  const bool going = !window_.frames.empty() && window_.frames.size() < kMaxFrames &&
                     window_.LandmarksInView() >= kMinLandmarks;
  if (!going || !Locate(frame, interval)) BeginAt(frame);
  TriangulateLandmarks(window_);

  if (const int seen = window_.LandmarksInView(); seen < kMinLandmarks) {
    waiting_for_ = fmt::format("stereo matches: {} of the {} needed, among {} tracks", seen,
                               kMinLandmarks, frame.tracks.size());
    return std::nullopt;
  }
  std::optional<Window> window;
  if (window_.frames.size() >= kMinFrames &&
      ToSeconds(frame.time - window_.start_time) >= kMinSeconds) {
    window = Align();
  }
  waiting_for_ = disagreement_.empty() ? "a few more frames to align with the IMU" : disagreement_;
  return window;
}

void StereoInitializer::BeginAt(const TrackedFrame& frame) {
  window_ = Window(window_.rig);
  window_.Append({.time = frame.time, .biases = biases_.mean}, nullptr);
  window_.frames.back().keyframe = true;
  AttachObservations(frame, window_);
}

// PnP, from the gyro's rotation and the last position.
bool StereoInitializer::Locate(const TrackedFrame& frame, std::span<const ImuSample> imu) {
  const auto interval =
      std::make_shared<Preintegration>(imu, biases_.mean, WorkingNoise(window_.rig, settings_));
  NavState state = window_.StateOf(window_.newest());
  state.time = frame.time;
  state.world_from_body.rotation *= interval->Delta(biases_.mean).rotation;
  window_.Append(state, interval);
  AttachObservations(frame, window_);
  Adjust(window_.newest().id, false);
  // The landmarks' distances are still rough, so only gross outliers can be told.
  RejectOutliers(2 * settings_.outlier_px, window_);
  return window_.LandmarksInView() >= kMinLandmarks;
}

// Bundle adjustment of the frames from `first_free` on.
void StereoInitializer::Adjust(FrameId first_free, bool move_landmarks) {
  Variables variables = window_.variables;
  for (auto& [key, variable] : variables) {
    if (key.kind == Kind::kPose) variable.fixed = key.id < first_free;
    if (key.kind == Kind::kLandmark) variable.fixed = !move_landmarks;
  }
  const Factors factors = VisualFactors(window_, settings_);
  Problem problem(factors, variables);
  SolveWithCeres(problem, {.max_iterations = 15, .cost_tolerance = 0.1});
  problem.CopyValuesTo(window_.variables);
}

std::optional<Window> StereoInitializer::Align() {
  Adjust(window_.frames.front().id + 1, true);
  std::vector<VisualFrame> frames;
  frames.reserve(window_.frames.size());
  for (const Frame& frame : window_.frames) {
    frames.push_back({window_.WorldFromBody(frame.id), frame.imu});
  }
  const ImuAlignment alignment = AlignWithImu(frames, biases_.mean.tail<3>());
  if (!(std::abs(alignment.free_gravity / kGravity - 1) < kGravityTolerance)) {
    disagreement_ = fmt::format(
        "the IMU to agree with the cameras: they give gravity as {:.1f} m/s^2; check the units and "
        "the calibration",
        alignment.free_gravity);
    return std::nullopt;
  }
  // Landmarks are relative to their hosts, so they follow into the new world.
  Window window = window_;
  for (size_t i = 0; i < frames.size(); ++i) {
    window.SetState(window.frames[i].id, alignment.states[i]);
  }
  window.frames.back().keyframe = true;
  window.SetPrior(StartingPrior(window, biases_, settings_), false);
  Reintegrate(settings_, window);
  return window;
}

}  // namespace otolith::estimator
