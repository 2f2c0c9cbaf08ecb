#pragma once

#include <deque>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// Finds how the first camera is turned on the IMU, by the hand-eye equation: each turn that the
// gyro feels is the one that the camera sees, rotated, plus the gyro's bias.
class CameraRotationFinder {
 public:
  explicit CameraRotationFinder(Start start) : start_(std::move(start)) {}

  // Gives the rotation of body_from_camera once the turns have shown it.
  std::optional<Eigen::Quaterniond> Add(const FrameData& data);

  // The mean turn rates over one interval.
  struct Turn {
    Eigen::Vector3d felt;
    Eigen::Vector3d seen;
  };

 private:
  Start start_;
  FrameThinner thinner_;
  TrackedFrame last_;
  std::deque<Turn> turns_;
};

// The rig with its cameras turned together, about the first one, until that has this rotation.
Rig WithCameraRotation(Rig rig, const Eigen::Quaterniond& body_from_first);

}  // namespace otolith::estimator
