#include "services/estimator/sensors/camera/reprojection_factor.h"

#include "services/estimator/sensors/camera/landmark_point.h"

namespace otolith::estimator {

ReprojectionFactor::ReprojectionFactor(std::uint64_t landmark, FrameId host, Pose body_from_anchor,
                                       const Observation& observation, double sigma_px,
                                       const Exposure* exposure)
    : keys_{LandmarkKey(landmark), ExtrinsicsKey(observation.camera), PoseKey(host),
            PoseKey(observation.frame), kTimeOffsetKey},
      in_host_(host == observation.frame),
      body_from_anchor_(std::move(body_from_anchor)),
      whitening_(observation.pixels_by_bearing / sigma_px) {
  if (in_host_) keys_[2] = kTimeOffsetKey;
  if (exposure != nullptr) exposure_ = *exposure;
}

// To the model, an exposure at another time is a camera with other extrinsics.
void ReprojectionFactor::Evaluate(const double* const* values, double* residual,
                                  double* jacobian) const {
  const Pose extrinsics = AsPose(values[1]);
  if (!exposure_) return EvaluateAt(extrinsics, values, residual, jacobian);
  const Pose shift = exposure_->Shift(*values[keys().size() - 1]);
  const Pose shifted = shift * extrinsics;
  EvaluateAt(shifted, values, residual, jacobian);
  if (jacobian == nullptr) return;

  Eigen::Map<Eigen::Matrix<double, 2, Eigen::Dynamic>> columns(jacobian, 2, TangentSize(keys()));
  const Matrix23d by_position = columns.middleCols<3>(3);
  const Eigen::Vector3d turn_rate = exposure_->twist.tail<3>();
  columns.rightCols<1>() = by_position * (exposure_->twist.head<3>() +
                                          turn_rate.cross(shift.rotation * extrinsics.position)) +
                           columns.middleCols<3>(6) * (shifted.rotation.conjugate() * turn_rate);
  columns.middleCols<3>(3) = by_position * shift.rotation.toRotationMatrix();
}

// Most of a solve is spent here, and the compiler would leave many of Eigen's small calls
// uninlined.
[[gnu::flatten]] void ReprojectionFactor::EvaluateAt(const Pose& body_from_camera,
                                                     const double* const* values, double* residual,
                                                     double* jacobian) const {
  const auto [bearing, rho] = DecodeLandmark(values[0]);
  const Pose host = in_host_ ? Pose{} : AsPose(values[2]);
  Pose body = in_host_ ? Pose{} : AsPose(values[3]);
  body.position -= host.position;  // That keeps the numbers small.
  const Eigen::Vector3d in_host =
      body_from_anchor_.rotation * bearing + rho * body_from_anchor_.position;
  const Reprojection model(host.rotation * in_host, rho, body, body_from_camera, whitening_);
  Eigen::Vector2d::Map(residual) = model.error;
  if (jacobian == nullptr) return;

  const Matrix23d by_host = model.by_point * host.rotation.toRotationMatrix();
  Eigen::Map<Eigen::Matrix<double, 2, 9>> own(jacobian);
  own.leftCols<2>() =
      by_host * body_from_anchor_.rotation.toRotationMatrix() * BearingJacobian(bearing);
  own.col(2) = by_host * body_from_anchor_.position + model.by_inverse_distance;
  own.rightCols<6>() = model.by_extrinsics;
  if (in_host_) return;

  Eigen::Map<Eigen::Matrix<double, 2, 12>> poses(jacobian + own.size());
  poses.leftCols<3>() = rho * model.by_point;
  poses.middleCols<3>(3) = -by_host * Skew(in_host);
  poses.rightCols<6>() = model.by_pose;
}

}  // namespace otolith::estimator
