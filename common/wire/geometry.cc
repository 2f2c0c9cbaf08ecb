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
  *message.mutable_orientation() = ToProto(pose.rotation);
  return message;
}

v1::Quaternion ToProto(const Eigen::Quaterniond& rotation) {
  v1::Quaternion message;
  message.set_w(rotation.w());
  message.set_x(rotation.x());
  message.set_y(rotation.y());
  message.set_z(rotation.z());
  return message;
}

v1::Geodetic ToProto(const Geodetic& place) {
  v1::Geodetic message;
  message.set_latitude_deg(place.latitude_deg);
  message.set_longitude_deg(place.longitude_deg);
  message.set_height_m(place.height_m);
  return message;
}

Eigen::Vector3d FromProto(const v1::Vector3& vector) {
  Eigen::Vector3d result(vector.x(), vector.y(), vector.z());
  if (!result.allFinite()) throw InputError("a vector is not finite");
  return result;
}

Pose FromProto(const v1::Pose& pose) {
  return {FromProto(pose.position()), FromProto(pose.orientation())};
}

Eigen::Quaterniond FromProto(const v1::Quaternion& quaternion) {
  Eigen::Quaterniond rotation(quaternion.w(), quaternion.x(), quaternion.y(), quaternion.z());
  if (!(std::abs(rotation.norm() - 1) < 1e-6)) throw InputError("a quaternion is not of length 1");
  return rotation;
}

Geodetic FromProto(const v1::Geodetic& place) {
  const Geodetic result{place.latitude_deg(), place.longitude_deg(), place.height_m()};
  if (!result.IsOnEarth()) throw InputError("a latitude, longitude or height is out of range");
  return result;
}

}  // namespace otolith
