#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

// A frame whose pose is known from the cameras alone, in some frame of their own.
struct VisualFrame {
  Pose pose;
  std::shared_ptr<const Preintegration> imu;  // From the frame before. Not used for the first.
};

struct ImuAlignment {
  // The length that gravity had before it was held to kGravity. It tells whether the two agree.
  double free_gravity = 0;
  // The frames' states in a world whose z is up and whose origin is the first frame.
  std::vector<NavState> states;

  // What is wrong if they do not, in words that follow "waiting for". Otherwise empty.
  std::string Disagreement() const;
};

// Finds the gyro's bias, then the velocities and gravity, then gravity again on its sphere.
// Needs at least three frames. The accelerometer's bias cannot yet be told from a tilt, so it is
// taken as given.
ImuAlignment AlignWithImu(std::span<const VisualFrame> frames, const Eigen::Vector3d& accel_bias);

// For frames that have the body's attitude and, in an unknown unit, the position of a camera at
// `lever` in the body: the metres in that unit. Needs at least five frames, and means nothing
// unless the acceleration changed among them.
double FindScale(std::span<const VisualFrame> frames, const Eigen::Vector3d& lever,
                 const Eigen::Vector3d& accel_bias);

}  // namespace otolith::estimator
