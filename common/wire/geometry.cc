#include "common/wire/geometry.h"

#include <cmath>

#include "common/runtime/errors.h"

namespace otolith {

v1::Vector3 ToProto(const Eigen::Vector3d& vector) {
  v1::Vector3 message;
  message.set_x(vector.x());
  message.set_y(vector.y());
  message.set_z(vector.z());
  return message;
}

v1::Pose ToProto(const Pose& pose) {
  v1::Pose message;
  *message.mutable_position() = ToProto(pose.position);
  v1::Quaternion& orientation = *message.mutable_orientation();
  orientation.set_w(pose.rotation.w());
  orientation.set_x(pose.rotation.x());
  orientation.set_y(pose.rotation.y());
  orientation.set_z(pose.rotation.z());
  return message;
}

Eigen::Vector3d FromProto(const v1::Vector3& vector) {
  Eigen::Vector3d result(vector.x(), vector.y(), vector.z());
  if (!result.allFinite()) throw InputError("a vector is not finite");
  return result;
}

Pose FromProto(const v1::Pose& pose) {
  const v1::Quaternion& q = pose.orientation();
  const Eigen::Quaterniond rotation(q.w(), q.x(), q.y(), q.z());
  if (!(std::abs(rotation.norm() - 1) < 1e-6)) throw InputError("a quaternion is not of length 1");
  return {FromProto(pose.position()), rotation};
}

}  // namespace otolith
