#pragma once

#include "common/geometry/geodesy.h"
#include "common/geometry/pose.h"
#include "otolith/v1/geometry.pb.h"

namespace otolith {

v1::Vector3 ToProto(const Eigen::Vector3d& vector);
v1::Pose ToProto(const Pose& pose);
v1::Quaternion ToProto(const Eigen::Quaterniond& rotation);
v1::Geodetic ToProto(const Geodetic& place);

// These throw InputError for a value that is not finite, or a quaternion that is not of length 1.
Eigen::Vector3d FromProto(const v1::Vector3& vector);
Pose FromProto(const v1::Pose& pose);
Eigen::Quaterniond FromProto(const v1::Quaternion& quaternion);
Geodetic FromProto(const v1::Geodetic& place);

}  // namespace otolith
