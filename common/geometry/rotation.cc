#include "common/geometry/rotation.h"

#include <cmath>

namespace otolith {
namespace {

// Below this angle the closed forms lose more digits than their series do.
constexpr double kSmallAngle = 1e-4;

}  // namespace

Eigen::Quaterniond Exp(const Eigen::Vector3d& theta) {
  const double angle = theta.norm();
  const double scale = angle < kSmallAngle ? 0.5 - angle * angle / 48 : std::sin(angle / 2) / angle;
  return {std::cos(angle / 2), scale * theta.x(), scale * theta.y(), scale * theta.z()};
}

Eigen::Vector3d Log(const Eigen::Quaterniond& rotation) {
  const double sine = rotation.vec().norm();
  if (sine == 0) return Eigen::Vector3d::Zero();
  const double angle = 2 * std::atan2(sine, std::abs(rotation.w()));
  return std::copysign(angle / sine, rotation.w()) * rotation.vec();
}

Eigen::Matrix3d RightJacobian(const Eigen::Vector3d& theta) {
  const double angle = theta.norm();
  const bool small = angle < kSmallAngle;
  const double first = small ? 0.5 : (1 - std::cos(angle)) / (angle * angle);
  const double second = small ? 1.0 / 6 : (angle - std::sin(angle)) / (angle * angle * angle);
  const Eigen::Matrix3d skew = Skew(theta);
  return Eigen::Matrix3d::Identity() - first * skew + second * skew * skew;
}

Eigen::Matrix3d InverseRightJacobian(const Eigen::Vector3d& theta) {
  const double angle = theta.norm();
  const double second =
      angle < kSmallAngle ? 1.0 / 12 : (1 - angle / 2 / std::tan(angle / 2)) / (angle * angle);
  const Eigen::Matrix3d skew = Skew(theta);
  return Eigen::Matrix3d::Identity() + 0.5 * skew + second * skew * skew;
}

Eigen::Quaterniond YawPart(const Eigen::Quaterniond& rotation) {
  return Exp({0, 0, 2 * std::atan2(rotation.z(), rotation.w())});
}

Eigen::Quaterniond RotationBetween(const Eigen::Vector3d& from, const Eigen::Vector3d& to) {
  const Eigen::Vector3d normal = from.cross(to);
  const Eigen::Vector3d axis = normal.isZero(0) ? from.unitOrthogonal() : normal.normalized();
  return Exp(std::atan2(normal.norm(), from.dot(to)) * axis);
}

}  // namespace otolith
