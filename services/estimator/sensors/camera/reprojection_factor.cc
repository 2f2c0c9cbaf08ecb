#include "services/estimator/sensors/camera/reprojection_factor.h"

#include "services/estimator/sensors/camera/landmark_point.h"

namespace otolith::estimator {

ReprojectionFactor::ReprojectionFactor(std::uint64_t landmark, FrameId host, Pose body_from_anchor,
                                       const Observation& observation, double sigma_px)
    : keys_{LandmarkKey(landmark), ExtrinsicsKey(observation.camera), PoseKey(host),
            PoseKey(observation.frame)},
      in_host_(host == observation.frame),
      key_count_(FirstAddedKey()),
      body_from_anchor_(std::move(body_from_anchor)),
      sigma_px_(sigma_px),
      whitening_(observation.pixels_by_bearing / sigma_px) {}

void ReprojectionFactor::VaryBaseline(const Key& key, const Eigen::Vector3d& baseline) {
  keys_.at(key_count_++) = key;
  baseline_ = baseline;
}

void ReprojectionFactor::Delay(double seconds, const Vector6d& twist) {
  timing_ = Timing{twist, seconds, {}};
}

void ReprojectionFactor::VaryDelay(const Key& key, double value, double rate) {
  keys_.at(key_count_++) = key;
  timing_.value().seconds -= rate * value;
  timing_.value().rates.push_back(rate);
}

void ReprojectionFactor::VaryLens(const Key& key, const Vector6d& numbers,
                                  const Eigen::Matrix<double, 2, 6>& by_lens) {
  keys_.at(key_count_++) = key;
  lens_ = LensTerm{numbers, by_lens / sigma_px_};
}

void ReprojectionFactor::Evaluate(const double* const* values, double* residual,
                                  double* jacobian) const {
  Pose extrinsics = AsPose(values[1]);
  if (baseline_) extrinsics.position += *values[FirstAddedKey()] * *baseline_;
  timing_ ? EvaluateDelayed(*timing_, extrinsics, values, residual, jacobian)
          : EvaluateAt(extrinsics, values, residual, jacobian);
  if (lens_)
    Eigen::Vector2d::Map(residual) +=
        lens_->by_lens * (Vector6d(values[key_count_ - 1]) - lens_->numbers);
  if (jacobian == nullptr || (!baseline_ && !lens_)) return;
  auto columns = Eigen::Matrix2Xd::Map(jacobian, 2, TangentSize(keys()));
  if (baseline_)
    columns.col(TangentSize(keys().first(FirstAddedKey()))) = columns.middleCols<3>(3) * *baseline_;
  if (lens_) columns.rightCols<6>() = lens_->by_lens;
}

// To the model, an exposure at another time is a camera with other extrinsics.
[[gnu::flatten]] void ReprojectionFactor::EvaluateDelayed(const Timing& timing,
                                                          const Pose& extrinsics,
                                                          const double* const* values,
                                                          double* residual,
                                                          double* jacobian) const {
  const size_t first_key = FirstAddedKey() + (baseline_ ? 1 : 0);
  double seconds = timing.seconds;
  for (size_t i = 0; i < timing.rates.size(); ++i)
    seconds += timing.rates[i] * *values[first_key + i];
  const Pose shift = MotionIn(seconds, timing.twist);
  const Pose shifted = shift * extrinsics;
  EvaluateAt(shifted, values, residual, jacobian);
  if (jacobian == nullptr) return;

  auto columns = Eigen::Matrix2Xd::Map(jacobian, 2, TangentSize(keys()));
  const Matrix23d by_position = columns.middleCols<3>(3);
  const Eigen::Vector3d turn_rate = timing.twist.tail<3>();
  const Eigen::Vector2d by_delay =
      by_position *
          (timing.twist.head<3>() + turn_rate.cross(shift.rotation * extrinsics.position)) +
      columns.middleCols<3>(6) * (shifted.rotation.conjugate() * turn_rate);
  int column = TangentSize(keys().first(first_key));
  for (const double rate : timing.rates) columns.col(column++) = rate * by_delay;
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
