#pragma once

#include "common/camera/lens.h"
#include "services/estimator/graph/variables.h"

namespace otolith::estimator {

// A landmark as one camera of one frame saw it.
struct Observation {
  FrameId frame = 0;
  int camera = 0;
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
  Eigen::Vector3d bearing = Eigen::Vector3d::UnitZ();
  // The lens's Jacobian at the bearing. It turns a nearby unit vector into its offset in pixels.
  Matrix23d pixels_by_bearing = Matrix23d::Zero();
};

// Gives nothing if the lens has no bearing for the pixel.
inline std::optional<Observation> MakeObservation(FrameId frame, int camera, const Lens& lens,
                                                  const Eigen::Vector2f& pixel) {
  const std::optional<Eigen::Vector3d> bearing = lens.Unproject(pixel.cast<double>());
  if (!bearing) return std::nullopt;
  return Observation{frame, camera, pixel, *bearing, lens.ProjectJacobian(*bearing)};
}

// Where a body with this velocity and turn rate, in its own frame, is a moment later.
inline Pose MotionIn(double seconds, const Vector6d& twist) {
  return {seconds * twist.head<3>(), Exp(seconds * twist.tail<3>())};
}

// The reprojection model, for the solve, the pose-only update and the outlier tests.
//
// It compares the predicted with the observed bearing in the plane that touches the unit sphere at
// the latter. Near zero this is the error in pixels, yet nothing is projected, so it holds for a
// lens of any width. The point is homogeneous: `point` is its position times `inverse_distance`,
// which is finite even at infinity. `whitening` is pixels_by_bearing over the pixel's sigma.
struct Reprojection {
  Reprojection(const Eigen::Vector3d& point, double inverse_distance, const Pose& world_from_body,
               const Pose& body_from_camera, const Matrix23d& whitening)
      : in_body(world_from_body.rotation.conjugate() *
                (point - inverse_distance * world_from_body.position)),
        in_camera(body_from_camera.rotation.conjugate() *
                  (in_body - inverse_distance * body_from_camera.position)),
        error(whitening * in_camera.normalized()) {
    const Matrix23d by_camera =
        (whitening - error * in_camera.normalized().transpose()) / in_camera.norm();
    const Matrix23d by_in_body =
        by_camera * body_from_camera.rotation.toRotationMatrix().transpose();
    by_point = by_in_body * world_from_body.rotation.toRotationMatrix().transpose();
    by_inverse_distance =
        -by_point * world_from_body.position - by_in_body * body_from_camera.position;
    by_pose.leftCols<3>() = -inverse_distance * by_point;
    by_pose.rightCols<3>() = by_in_body * Skew(in_body);
    by_extrinsics.leftCols<3>() = -inverse_distance * by_in_body;
    by_extrinsics.rightCols<3>() = by_camera * Skew(in_camera);
  }

  Eigen::Vector3d in_body;
  Eigen::Vector3d in_camera;
  Eigen::Vector2d error;
  // The error's derivatives. A caller that is flattened pays only for those that it reads.
  Matrix23d by_point;
  Eigen::Vector2d by_inverse_distance;
  Eigen::Matrix<double, 2, 6> by_pose;
  Eigen::Matrix<double, 2, 6> by_extrinsics;
};

}  // namespace otolith::estimator
