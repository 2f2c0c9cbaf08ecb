#pragma once

#include <Eigen/Core>

#include <vector>

// What OpenCV's stereo rectification leaves in a calibration: a camera's rotation R into the common
// rectified frame, and its projection P from that frame.
namespace otolith::ingest {

// fx, fy, cx, cy from the left three columns of K or P.
inline std::vector<double> IntrinsicsOf(const Eigen::MatrixXd& matrix) {
  return {matrix(0, 0), matrix(1, 1), matrix(0, 2), matrix(1, 2)};
}

// Where the camera is in the rectified frame. P's last column is -f times that.
inline Eigen::Vector3d CentreOf(const Eigen::MatrixXd& projection) {
  const auto along = [&](int axis) {
    return projection(axis, 3) == 0 ? 0 : -projection(axis, 3) / projection(axis, axis);
  };
  return {along(0), along(1), 0};
}

}  // namespace otolith::ingest
