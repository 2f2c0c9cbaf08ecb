#pragma once

#include <Eigen/Core>

#include <optional>

#include "common/geometry/pose.h"

namespace otolith {

struct TwoViewPoint {
  // Along the first bearing, in 1/m. Noise can make a far point's negative.
  double inverse_distance = 0;
  // The angle by which the second bearing misses the epipolar plane, in radians.
  double epipolar_error = 0;
  // The part of the baseline that is across the first bearing, in metres.
  double baseline = 0;
};

// Intersects the unit bearings of one point from cameras a and b. Gives nothing if b is on a's ray.
std::optional<TwoViewPoint> Triangulate(const Eigen::Vector3d& bearing_a,
                                        const Eigen::Vector3d& bearing_b, const Pose& a_from_b);

}  // namespace otolith
