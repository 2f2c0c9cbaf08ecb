#include "services/estimator/window/sliding_window.h"

#include <algorithm>

#include "services/estimator/graph/gauge.h"
#include "services/estimator/sensors/camera/calibration.h"
#include "services/estimator/sensors/camera/keyframes.h"
#include "services/estimator/sensors/camera/landmarks.h"
#include "services/estimator/sensors/camera/outliers.h"
#include "services/estimator/sensors/gnss/gnss.h"
#include "services/estimator/sensors/imu/imu.h"
#include "services/estimator/window/estimate.h"
#include "services/estimator/window/marginalization.h"
#include "services/estimator/window/pose_only_update.h"
#include "services/estimator/window/solution.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {
namespace {

// With fewer landmarks than this the cameras count as blind.
constexpr int kLeastTellingLandmarks = 6;

PredictionSigma AppendPrediction(const FrameData& data, const EstimatorSettings& settings,
                                 Window& window) {
  const NavState last = window.StateOf(window.newest());
  AppendFrame(data, last, settings, window);
  const Preintegration& interval = *window.newest().imu;
  window.SetState(window.newest().id, interval.Predict(last));

  const auto sigma = [&](int row, int rate_row) {
    return std::sqrt(interval.covariance().diagonal().segment<3>(row).maxCoeff() +
                     std::pow(interval.seconds(), 2) *
                         window.uncertainty.state.diagonal().segment<3>(rate_row).maxCoeff());
  };
  return {sigma(kRotationRow, kBiasRow), sigma(kPositionRow, kVelocityRow)};
}

// Landmarks hold a body at rest in its place, and cannot mistake a slow creep for it. So only a
// blind rig is told that it stands still.
void DetectRest(Window& window) {
  const bool resting = LandmarksSeenBy(2, window) < kLeastTellingLandmarks && StandsStill(window);
  Frame& before = window.frames[window.frames.size() - 2];
  // Joined to one in motion, the interval would be at rest no more.
  if (resting && !before.resting) before.keyframe = true;
  window.frames.back().resting = resting;
}

bool RightCameraJoins(const Window& window) {
  if (!window.uncertainty.calibration.contains(ExtrinsicsKey(kRight)) || StereoPairs(window) == 0)
    return false;
  return std::ranges::none_of(window.landmarks, [&](const auto& entry) {
    return std::ranges::any_of(entry.second.observations, [&](const Observation& one) {
      return one.camera == kRight && one.frame != window.newest().id;
    });
  });
}

Effort EffortFor(const PredictionSigma& sigma, const EstimatorSettings& settings,
                 const Window& window) {
  if (window.rig.cameras.empty()) return Effort::kRoutine;
  // Its views are all outliers until its mounting has been solved for.
  if (RightCameraJoins(window)) return Effort::kFirst;
  const double miss_px = sigma.InPixels(*window.rig.cameras[kLeft].lens, kUsualInverseDistance);
  return miss_px > 5 * settings.outlier_px ? Effort::kThorough : Effort::kRoutine;
}

// Whether the window is so sound that the newest frame can be located without solving it.
bool MayFollow(const Window& window) {
  constexpr int kPlenty = 4 * kLeastTellingLandmarks;
  const Frame& before = window.frames[window.frames.size() - 2];
  return window.confirmed_time == before.time &&
         LandmarksSeenBy(before.followed ? 4 : 3, window) >= kPlenty;
}

bool IsSolveDue(const EstimatorSettings& settings, const Window& window) {
  // Frames' times jitter, and should not decide whether a period has one more.
  const Nanoseconds step = window.newest().time - window.frames[window.frames.size() - 2].time;
  return ToSeconds(window.newest().time - window.LastSolved().time + step / 2) >=
         settings.solve_period_s;
}

// The newest frame had `tracks`, before the strays and outliers went. An estimate that has run away
// still fits a few for a moment, so only landmarks that last can end a contradiction.
void WeighEvidence(int tracks, bool was_contradicted, Window& window) {
  constexpr Nanoseconds kLasting = 3 * kSecond / 10;
  const bool doubted = 4 * std::ssize(window.tracked) < 3 * tracks || was_contradicted;
  if (doubted && tracks >= 3 * kLeastTellingLandmarks &&
      LandmarksSeenFor(kLasting, window) < std::max(kLeastTellingLandmarks, tracks / 20))
    return;
  window.uncontradicted_time = window.newest().time;
  if (LandmarksSeenBy(3, window) >= kLeastTellingLandmarks || window.newest().resting)
    window.confirmed_time = window.newest().time;
}

void Slide(const EstimatorSettings& settings, Window& window) {
  if (!IsFinite(window)) return;
  window.frames.back().keyframe |= DeservesKeyframe(window, settings);
  Reintegrate(settings, window);
  Relinearize(window);
  Marginalize(ChooseLeaving(window, settings), settings, window);
  TriangulateLandmarks(window, StereoPairs(window) < kLeastTellingLandmarks);
}

}  // namespace

void AddFrame(const FrameData& data, const EstimatorSettings& settings, Window& window,
              const std::function<void()>& on_located) {
  const bool was_contradicted = window.uncontradicted_time < window.newest().time;
  const PredictionSigma sigma = AppendPrediction(data, settings, window);
  const int tracks = static_cast<int>(window.tracked.size());
  const bool predicted =
      !IsCalibrationRough(window) && GateTracks(sigma, settings.outlier_px, window);
  const bool follows =
      predicted && data.measurements.empty() && settings.solve_period_s > 0 && MayFollow(window);
  const bool due = IsSolveDue(settings, window);
  if (follows) UpdateNewestPose(settings, window);
  if (const Frame& before = window.frames[window.frames.size() - 2]; before.followed) {
    Marginalize({.frames = {before.id}, .skipped = {before.id}}, settings, window);
  }
  if (follows && !due && !DeservesKeyframe(window, settings)) {
    window.frames.back().followed = true;
    return WeighEvidence(tracks, was_contradicted, window);
  }

  if (follows && on_located) {
    // Its health is judged as a followed frame's, but the solve has the last word.
    const std::pair evidence(window.confirmed_time, window.uncontradicted_time);
    WeighEvidence(tracks, was_contradicted, window);
    on_located();
    std::tie(window.confirmed_time, window.uncontradicted_time) = evidence;
  }
  if (follows && !due) {
    // Its pose is good enough for new landmarks to be placed and tried before they can mislead.
    TriangulateLandmarks(window, StereoPairs(window) < kLeastTellingLandmarks);
    RejectOutliers(settings.outlier_px, window);
  }
  DetectRest(window);
  const Solution solution(EffortFor(sigma, settings, window), settings, window);
  RejectOutliers(settings.outlier_px, window);
  WeighEvidence(tracks, was_contradicted, window);
  FuseMeasurements(data.measurements, solution, settings, window);
  Slide(settings, window);
}

void Settle(const EstimatorSettings& settings, Window& window) {
  window.confirmed_time = window.uncontradicted_time = window.newest().time;
  const Solution solution(Effort::kThorough, settings, window);
  RejectOutliers(settings.outlier_px, window);
  Slide(settings, window);
}

void AppendFrame(const FrameData& data, NavState state, const EstimatorSettings& settings,
                 Window& window) {
  state.time = data.time();
  window.Append(state, window.frames.empty()
                           ? nullptr
                           : std::make_shared<Preintegration>(data.imu, state.biases,
                                                              WorkingModel(window.rig, settings)));
  window.frames.back().shift = data.shift;
  AttachObservations(data.tracks, window);
}

void Reintegrate(const EstimatorSettings& settings, Window& window) {
  // The correction is exact for the accelerometer's bias alone. Its error goes with the angle by
  // which the gyro's has changed the interval.
  constexpr double kMaxAngle = 1e-3;
  const auto refresh = [&](std::shared_ptr<const Preintegration>& imu, const Frame& owner) {
    const Biases biases = window.StateOf(owner).biases;
    if ((biases - imu->biases()).head<3>().norm() * imu->seconds() < kMaxAngle) return;
    imu = std::make_shared<Preintegration>(imu->samples(), biases,
                                           WorkingModel(window.rig, settings));
  };
  for (size_t i = 0; i < window.frames.size(); ++i) {
    Frame& frame = window.frames[i];
    if (i > 0 && frame.imu) refresh(frame.imu, window.frames[i - 1]);
    for (HeldMeasurement& held : frame.measurements) refresh(held.since, frame);
  }
}

}  // namespace otolith::estimator
