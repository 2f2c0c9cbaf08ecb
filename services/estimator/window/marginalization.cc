#include "services/estimator/window/marginalization.h"

#include <algorithm>

#include "services/estimator/marginalization/marginalize.h"
#include "services/estimator/sensors/camera/calibration.h"
#include "services/estimator/sensors/camera/landmarks.h"
#include "services/estimator/sensors/frame_data.h"
#include "services/estimator/sensors/gnss/georeference_fit.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {
namespace {

// Afterwards only the prior can refer to the skipped frames' variables.
void BridgeSkippedFrames(const Leaving& leaving, Window& window) {
  for (size_t i = 0; i + 1 < window.frames.size(); ++i) {
    if (!leaving.skipped.contains(window.frames[i].id)) continue;
    const Frame& skipped = window.frames[i];
    Frame& next = window.frames[i + 1];
    CarryMeasurements(skipped.measurements, next.imu->samples(), next.measurements);
    next.imu = Extended(*skipped.imu, next.imu->samples());
    next.resting &= skipped.resting;
    RemoveViewsFrom(skipped.id, window);
  }
  std::erase_if(window.frames,
                [&](const Frame& frame) { return leaving.skipped.contains(frame.id); });
}

std::set<Key> LeavingKeys(const Leaving& leaving, const Window& window) {
  std::set<Key> keys;
  for (const FrameId frame : leaving.frames) {
    keys.insert({PoseKey(frame), VelocityKey(frame), BiasesKey(frame)});
  }
  for (const FrameId frame : leaving.motions) keys.insert({VelocityKey(frame), BiasesKey(frame)});
  for (const LandmarkId landmark : leaving.landmarks) keys.insert(LandmarkKey(landmark));
  std::erase_if(keys, [&](const Key& key) { return !window.variables.contains(key); });
  return keys;
}

void UpdatePrior(const std::set<Key>& keys, const EstimatorSettings& settings, Window& window) {
  const Factors factors = FactorsLeavingWith(keys, window, settings);
  const auto leaves = [&](const Key& key) { return keys.contains(key); };
  const auto touched = [&](const auto& factor) {
    return std::ranges::any_of(factor->keys(), leaves);
  };
  // A prior without rows is no factor, yet must lose its leaving keys.
  if (std::ranges::none_of(factors, touched) && std::ranges::none_of(window.prior->keys, leaves)) {
    return;
  }
  const Elimination elimination = settings.marginalization == MarginalizationForm::kSchur
                                      ? Elimination::kSchur
                                      : Elimination::kSquareRoot;
  window.SetPrior(Marginalize(factors, window.variables, keys, elimination, settings.threads),
                  settings.fej);
}

// A marginalized landmark whose track goes on begins again from the two newest frames. Their
// observations then count twice, which is the price of not losing the track.
void RemoveLandmarkParts(const Leaving& leaving, Window& window) {
  const FrameId second_newest = window.frames[std::max<size_t>(window.frames.size(), 2) - 2].id;
  std::set<LandmarkId> going_on;
  for (const auto& [track, id] : window.tracked) {
    if (leaving.landmarks.contains(id)) going_on.insert(id);
  }
  RemoveObservations(
      leaving.landmarks,
      [&](LandmarkId id, const Observation& one) {
        return one.frame < second_newest || !going_on.contains(id);
      },
      window);
  for (const FrameId frame : leaving.frames) {
    if (!leaving.skipped.contains(frame)) RemoveViewsFrom(frame, window);
  }
  for (const auto& [id, landmark] : window.landmarks) {
    if (landmark.host && leaving.frames.contains(*landmark.host)) Rehost(id, window);
  }
}

void RemoveFrameParts(const Leaving& leaving, const std::set<Key>& keys, Window& window) {
  for (const Key& key : keys) {
    if (key.kind != Kind::kLandmark) window.variables.erase(key);
  }
  for (size_t i = 1; i < window.frames.size(); ++i) {
    Frame& frame = window.frames[i];
    if (!window.HasMotion(frame.id) || !window.HasMotion(window.frames[i - 1].id)) {
      frame.imu.reset();
      frame.resting = false;
    }
  }
  for (Frame& frame : window.frames) {
    if (!window.HasMotion(frame.id)) frame.measurements.clear();
  }
  std::erase_if(window.frames,
                [&](const Frame& frame) { return leaving.frames.contains(frame.id); });
}

// The prior of the method that keeps none: all that is not of a frame is held where it is.
void RestartPrior(const EstimatorSettings& settings, Window& window) {
  const BiasBelief biases{.mean = window.StateOf(window.newest()).biases};
  window.SetPrior(StartingPrior(window, biases, settings), false);
  BeginCalibration(CalibrationOf(window), window);
  if (!window.EnuFromWorld()) return;
  const double tilt = TiltSigma(window.rig.has_imu());
  window.Introduce(kGeoreferenceKey, window.variables.at(kGeoreferenceKey).value,
                   Vector6d(1, 1, 1, tilt, tilt, kJoiningHeadingSigma).cwiseInverse().asDiagonal());
}

}  // namespace

void Marginalize(const Leaving& leaving, const EstimatorSettings& settings, Window& window) {
  if (!leaving.skipped.empty()) BridgeSkippedFrames(leaving, window);
  const std::set<Key> keys = LeavingKeys(leaving, window);
  if (keys.empty()) return;
  const bool discard = settings.marginalization == MarginalizationForm::kDiscard;
  if (!discard) UpdatePrior(keys, settings, window);
  RemoveLandmarkParts(leaving, window);
  RemoveFrameParts(leaving, keys, window);
  if (discard) RestartPrior(settings, window);
}

void Forget(const Key& key, const EstimatorSettings& settings, Window& window) {
  UpdatePrior({key}, settings, window);
  window.variables.erase(key);
}

}  // namespace otolith::estimator
