#pragma once

#include <span>

#include "services/mapper/map/revisit.h"

// A body's pose from rays to known points.
namespace otolith::mapper {

struct Correspondence {
  Eigen::Vector3d position;  // In the map.
  Eigen::Vector3d spread;  // One standard deviation of that, which lies along the ray that made it.
  Ray ray;
};

// By RANSAC over P3P. The rays are of one camera. Gives the same result every time.
std::optional<Pose> SolvePnp(std::span<const Correspondence> pairs, const Pose& body_from_camera);

// In standard deviations.
double Misfit(const Correspondence& pair, const Pose& map_from_body);

// By Gauss-Newton from a guess that may miss by `reach` standard deviations, heeding less and less
// of what does not fit. Gives nothing if the pose is not determined.
std::optional<UncertainPose> RefinePose(std::span<const Correspondence> pairs, Pose map_from_body,
                                        double reach);

}  // namespace otolith::mapper
