#pragma once

#include <span>
#include <vector>

#include "common/geometry/pose.h"

namespace otolith {

// The unit bearings of one point from cameras a and b.
struct BearingPair {
  Eigen::Vector3d a;
  Eigen::Vector3d b;
};

// The rotation a_from_b that best explains the pairs without any translation.
Eigen::Quaterniond FitRotation(std::span<const BearingPair> pairs);

// The median angle that is left between the bearings after that rotation. `pairs` is not empty.
double Parallax(std::span<const BearingPair> pairs);

struct RelativePose {
  Pose a_from_b;              // Its translation has length 1.
  std::vector<bool> inliers;  // For each pair.
};

// Finds the essential matrix, as a rotation and a direction, by RANSAC. Each sample is solved by
// Gauss-Newton from the `guess` of the rotation, so unlike the eight-point method this also works
// before a flat wall. An inlier is within `tolerance` radians of its epipolar plane and not behind
// the cameras. Needs at least eight pairs, and gives the same result every time.
RelativePose FindRelativePose(std::span<const BearingPair> pairs, const Eigen::Quaterniond& guess,
                              double tolerance);

}  // namespace otolith
