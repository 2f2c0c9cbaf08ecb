#pragma once

#include <optional>
#include <span>
#include <string>

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {

// Finds a first window, at rest or in motion: stereo odometry for a moment, by triangulation and
// PnP, and then alignment with the IMU.
class StereoInitializer {
 public:
  StereoInitializer(const Rig& rig, const EstimatorSettings& settings, BiasBelief biases = {});

  // `imu` spans the time since the last frame. Gives the window once there is one.
  std::optional<Window> Add(const TrackedFrame& frame, std::span<const ImuSample> imu);

  // Why there is none yet, in words that follow "waiting for".
  const std::string& waiting_for() const { return waiting_for_; }

 private:
  void BeginAt(const TrackedFrame& frame);
  bool Locate(const TrackedFrame& frame, std::span<const ImuSample> imu);
  void Adjust(FrameId first_free, bool move_landmarks);
  std::optional<Window> Align();

  EstimatorSettings settings_;
  BiasBelief biases_;
  Window window_;               // In the first frame's body frame, without meaningful velocities.
  std::vector<ImuSample> imu_;  // Since the window's newest frame.
  std::string waiting_for_;
  std::string disagreement_;  // What was wrong with the last alignment, if one has failed.
};

}  // namespace otolith::estimator
