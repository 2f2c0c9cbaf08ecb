#include "services/estimator/sensors/camera/keyframes.h"

#include <algorithm>

namespace otolith::estimator {

bool DeservesKeyframe(const Window& window, const EstimatorSettings& settings) {
  const auto last = std::find_if(window.frames.rbegin(), window.frames.rend(),
                                 [](const Frame& frame) { return frame.keyframe; });
  if (last == window.frames.rend()) return true;

  // Skipped frames join their IMU intervals, which must not grow without end while at rest.
  constexpr double kLongestIntervalSeconds = 10;
  for (auto frame = window.frames.rbegin(); frame != last; ++frame) {
    if (frame->imu && frame->imu->seconds() > kLongestIntervalSeconds) return true;
  }

  if (window.rig.cameras.empty()) {
    constexpr Nanoseconds kLeastSpacing = kSecond / 2;
    return !window.newest().measurements.empty() &&
           window.newest().time - last->time >= kLeastSpacing;
  }

  const FrameId newest = window.newest().id;
  const Eigen::Quaterniond newest_from_last =
      window.WorldFromCamera(newest, kLeft).rotation.conjugate() *
      window.WorldFromCamera(last->id, kLeft).rotation;
  int established = 0;
  int shared = 0;
  double parallax_px = 0;
  for (const auto& [track, id] : window.tracked) {
    const Landmark& landmark = window.landmarks.at(id);
    if (landmark.observations.front().frame == newest) continue;  // Many are never seen again.
    ++established;
    const Observation* then = landmark.ViewFrom(last->id);
    const Observation* now = landmark.ViewFrom(newest);
    if (then == nullptr || now == nullptr) continue;
    ++shared;
    // The cameras of a pair look much the same way, so one rotation serves both.
    parallax_px += (now->pixels_by_bearing * (newest_from_last * then->bearing)).norm();
  }
  if (shared == 0) return established > 0;
  return shared < settings.keyframe_overlap * established ||
         parallax_px > settings.keyframe_parallax_px * shared;
}

}  // namespace otolith::estimator
