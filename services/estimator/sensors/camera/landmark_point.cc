#include "services/estimator/sensors/camera/landmark_point.h"

namespace otolith::estimator {

Eigen::Vector3d Encode(const LandmarkPoint& point) {
  const Eigen::Vector2d coordinates = point.bearing.head<2>() / (1 + point.bearing.z());
  return {coordinates.x(), coordinates.y(), point.inverse_distance};
}

LandmarkPoint operator*(const Pose& a_from_b, const LandmarkPoint& point) {
  const Eigen::Vector3d scaled =
      a_from_b.rotation * point.bearing + point.inverse_distance * a_from_b.position;
  return {scaled.normalized(), point.inverse_distance / scaled.norm()};
}

}  // namespace otolith::estimator
