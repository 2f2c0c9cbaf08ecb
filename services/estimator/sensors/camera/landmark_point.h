#pragma once

#include <Eigen/Core>

#include "common/geometry/pose.h"

namespace otolith::estimator {

// A landmark's three numbers are a bearing, in stereographic coordinates, and an inverse distance.
// They hold for every direction but straight backwards, and for points at infinity.
//
// Both are taken in the host frame's anchor: its host camera as it was calibrated at the start.
// The bearing is free to change, so the anchor need not follow the estimate of the extrinsics.
struct LandmarkPoint {
  Eigen::Vector3d bearing = Eigen::Vector3d::UnitZ();
  double inverse_distance = 0;  // 1/m
};

inline Eigen::Vector3d Encode(const LandmarkPoint& point) {
  const Eigen::Vector2d coordinates = point.bearing.head<2>() / (1 + point.bearing.z());
  return {coordinates.x(), coordinates.y(), point.inverse_distance};
}

inline LandmarkPoint DecodeLandmark(const double* value) {
  const double scale = 2 / (1 + value[0] * value[0] + value[1] * value[1]);
  return {{scale * value[0], scale * value[1], scale - 1}, value[2]};
}

// The derivative of the bearing by its two coordinates.
inline Eigen::Matrix<double, 3, 2> BearingJacobian(const Eigen::Vector3d& bearing) {
  const double scale = 1 + bearing.z();
  return scale * Eigen::Matrix<double, 3, 2>::Identity() -
         (bearing + Eigen::Vector3d::UnitZ()) * bearing.head<2>().transpose();
}

// The same point in another frame.
inline LandmarkPoint operator*(const Pose& a_from_b, const LandmarkPoint& point) {
  const Eigen::Vector3d scaled =
      a_from_b.rotation * point.bearing + point.inverse_distance * a_from_b.position;
  return {scaled.normalized(), point.inverse_distance / scaled.norm()};
}

}  // namespace otolith::estimator
