#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>

#include <numbers>

namespace otolith {

constexpr double kDegree = std::numbers::pi / 180;

// The matrix for which Skew(a) * b is the cross product of a and b.
inline Eigen::Matrix3d Skew(const Eigen::Vector3d& a) {
  Eigen::Matrix3d matrix;
  matrix << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return matrix;
}

// The rotation by |theta| radians about theta.
Eigen::Quaterniond Exp(const Eigen::Vector3d& theta);

// The inverse of Exp, at most pi long, and the same for q and -q.
Eigen::Vector3d Log(const Eigen::Quaterniond& rotation);

// Exp(theta + d) = Exp(theta) Exp(RightJacobian(theta) d), to first order in d.
Eigen::Matrix3d RightJacobian(const Eigen::Vector3d& theta);
Eigen::Matrix3d InverseRightJacobian(const Eigen::Vector3d& theta);

// The turn about z that is closest to `rotation`.
Eigen::Quaterniond YawPart(const Eigen::Quaterniond& rotation);

// The smallest rotation that turns the direction of `from` into that of `to`.
Eigen::Quaterniond RotationBetween(const Eigen::Vector3d& from, const Eigen::Vector3d& to);

}  // namespace otolith
