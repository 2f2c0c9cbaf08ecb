#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>

#include "common/geometry/rotation.h"

namespace otolith {

using Vector6d = Eigen::Matrix<double, 6, 1>;
using Matrix6d = Eigen::Matrix<double, 6, 6>;

// A rigid transform. `a_from_b * point` maps a point in frame b to frame a.
struct Pose {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
};

inline Eigen::Vector3d operator*(const Pose& a_from_b, const Eigen::Vector3d& point) {
  return a_from_b.rotation * point + a_from_b.position;
}

inline Pose operator*(const Pose& a_from_b, const Pose& b_from_c) {
  return {a_from_b * b_from_c.position, (a_from_b.rotation * b_from_c.rotation).normalized()};
}

inline Pose Inverse(const Pose& pose) {
  return {pose.rotation.conjugate() * -pose.position, pose.rotation.conjugate()};
}

inline Eigen::Matrix4d MatrixOf(const Pose& pose) {
  Eigen::Matrix4d matrix = Eigen::Matrix4d::Identity();
  matrix.topLeftCorner<3, 3>() = pose.rotation.toRotationMatrix();
  matrix.topRightCorner<3, 1>() = pose.position;
  return matrix;
}

// Moves a pose along its tangent (dp, dtheta), to p + dp and R Exp(dtheta).
inline Pose Plus(const Pose& pose, const Vector6d& delta) {
  return {pose.position + delta.head<3>(), (pose.rotation * Exp(delta.tail<3>())).normalized()};
}

// The shortest tangent for which Plus(from, tangent) is `to`.
inline Vector6d Minus(const Pose& to, const Pose& from) {
  Vector6d delta;
  delta << to.position - from.position, Log(from.rotation.conjugate() * to.rotation);
  return delta;
}

// Gives `from` at 0 and `to` at 1.
inline Pose Interpolate(const Pose& from, const Pose& to, double fraction) {
  return Plus(from, fraction * Minus(to, from));
}

}  // namespace otolith
