#include "services/estimator/sensors/camera/reprojection_factor.h"

#include "services/estimator/sensors/camera/landmark_point.h"

namespace otolith::estimator {

std::optional<Observation> Observe(FrameId frame, int camera, const Lens& lens,
                                   const Eigen::Vector2f& pixel) {
  const std::optional<Eigen::Vector3d> bearing = lens.Unproject(pixel.cast<double>());
  if (!bearing) return std::nullopt;
  return Observation{frame, camera, pixel, *bearing, lens.ProjectJacobian(*bearing)};
}

ReprojectionFactor::ReprojectionFactor(LandmarkId landmark, FrameId host,
                                       const Pose& body_from_anchor, const Observation& observation,
                                       double sigma_px)
    : keys_{LandmarkKey(landmark), ExtrinsicsKey(observation.camera), PoseKey(host),
            PoseKey(observation.frame)},
      in_host_(host == observation.frame),
      body_from_anchor_(body_from_anchor),
      whitening_(observation.pixels_by_bearing / sigma_px) {}

// Most of a solve is spent here, and the compiler would leave many of Eigen's small calls
// uninlined.
[[gnu::flatten]] void ReprojectionFactor::Evaluate(const double* const* values, double* residual,
                                                   double* jacobian) const {
  const auto [bearing, rho] = DecodeLandmark(values[0]);
  const Pose body_from_camera = AsPose(values[1]);
  const Pose host = in_host_ ? Pose{} : AsPose(values[2]);
  const Pose body = in_host_ ? Pose{} : AsPose(values[3]);

  // Each of these is the point times its inverse distance, which is finite even at infinity.
  const Eigen::Vector3d travel = host.position - body.position;
  const Eigen::Vector3d in_host =
      body_from_anchor_.rotation * bearing + rho * body_from_anchor_.position;
  const Eigen::Vector3d in_body =
      body.rotation.conjugate() * (host.rotation * in_host + rho * travel);
  const Eigen::Vector3d in_camera =
      body_from_camera.rotation.conjugate() * (in_body - rho * body_from_camera.position);

  const double inverse_norm = 1 / in_camera.norm();
  const Eigen::Vector3d predicted = inverse_norm * in_camera;
  const Eigen::Vector2d error = whitening_ * predicted;
  Eigen::Vector2d::Map(residual) = error;
  if (jacobian == nullptr) return;

  // The residual's derivative by the scaled point in each frame.
  const Matrix23d by_camera = inverse_norm * (whitening_ - error * predicted.transpose());
  const Matrix23d by_body = by_camera * body_from_camera.rotation.toRotationMatrix().transpose();
  const Matrix23d by_world = by_body * body.rotation.toRotationMatrix().transpose();
  const Matrix23d by_host = by_world * host.rotation.toRotationMatrix();

  Eigen::Map<Eigen::Matrix<double, 2, 9>> own(jacobian);
  own.leftCols<2>() =
      by_host * body_from_anchor_.rotation.toRotationMatrix() * BearingJacobian(bearing);
  own.col(2) = by_host * body_from_anchor_.position + by_world * travel -
               by_body * body_from_camera.position;
  own.middleCols<3>(3) = -rho * by_body;
  own.middleCols<3>(6) = by_camera * Skew(in_camera);
  if (in_host_) return;

  Eigen::Map<Eigen::Matrix<double, 2, 12>> poses(jacobian + own.size());
  poses.middleCols<3>(0) = rho * by_world;
  poses.middleCols<3>(3) = -by_host * Skew(in_host);
  poses.middleCols<3>(6) = -rho * by_world;
  poses.middleCols<3>(9) = by_body * Skew(in_body);
}

}  // namespace otolith::estimator
