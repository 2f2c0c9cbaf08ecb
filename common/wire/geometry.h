#pragma once

#include "common/geometry/pose.h"
#include "otolith/v1/geometry.pb.h"

namespace otolith {

v1::Vector3 ToProto(const Eigen::Vector3d& vector);
v1::Pose ToProto(const Pose& pose);

// These throw InputError for a value that is not finite, or a quaternion that is not of length 1.
Eigen::Vector3d FromProto(const v1::Vector3& vector);
Pose FromProto(const v1::Pose& pose);

}  // namespace otolith
