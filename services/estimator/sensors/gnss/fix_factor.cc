#include "services/estimator/sensors/gnss/fix_factor.h"

namespace otolith::estimator {
namespace {

int RowOf(Quantity quantity) {
  if (quantity == Quantity::kPosition) return kPositionRow;
  return quantity == Quantity::kAttitude ? kRotationRow : kVelocityRow;
}

}  // namespace

FixFactor::FixFactor(Held<FixPart> held, Pose body_from_sensor, Pose datum_from_world)
    : keys_{PoseKey(held.frame), VelocityKey(held.frame), BiasesKey(held.frame), kGeoreferenceKey},
      held_(std::move(held)),
      body_from_sensor_(std::move(body_from_sensor)),
      datum_from_world_(std::move(datum_from_world)) {
  const FixPart& measured = held_.measurement;
  const Eigen::Vector3d variances =
      measured.sigma.array().square() + held_.since->RewindVariance(RowOf(measured.quantity));
  whitening_ = variances.cwiseSqrt().cwiseInverse().asDiagonal();
  // Roll and pitch are about the axes of the heading.
  if (measured.quantity == Quantity::kAttitude)
    whitening_ *= YawPart(Exp(measured.value)).toRotationMatrix().transpose();
}

void FixFactor::Evaluate(const double* const* values, double* residual, double* jacobian) const {
  Eigen::Matrix<double, 9, 15> then_by_frame;
  const NavState then = held_.since->Rewind(
      {0, AsPose(values[0]), Eigen::Vector3d(values[1]), Biases(values[2])}, then_by_frame);
  const Pose enu_from_datum = AsPose(values[3]);
  const Pose datum_from_body = datum_from_world_ * then.world_from_body;
  const Eigen::Matrix3d datum_to_enu = enu_from_datum.rotation.toRotationMatrix();
  const Eigen::Matrix3d world_to_enu = datum_to_enu * datum_from_world_.rotation;
  const Eigen::Matrix3d body_to_enu = datum_to_enu * datum_from_body.rotation;
  const Eigen::Vector3d& lever = body_from_sensor_.position;
  const FixPart& measured = held_.measurement;

  Eigen::Vector3d error;
  Eigen::Matrix<double, 3, 9> by_then = Eigen::Matrix<double, 3, 9>::Zero();
  Eigen::Matrix<double, 3, 21> by_keys = Eigen::Matrix<double, 3, 21>::Zero();
  if (measured.quantity == Quantity::kPosition) {
    const Eigen::Vector3d in_datum = datum_from_body * lever;
    error = enu_from_datum * in_datum - measured.value;
    by_then.leftCols<6>() << world_to_enu, -body_to_enu * Skew(lever);
    by_keys.rightCols<6>() << Eigen::Matrix3d::Identity(), -datum_to_enu * Skew(in_datum);
  } else if (measured.quantity == Quantity::kAttitude) {
    error = Log(enu_from_datum.rotation * datum_from_body.rotation * body_from_sensor_.rotation *
                Exp(-measured.value));
    by_then.middleCols<3>(kRotationRow) = InverseRightJacobian(-error) * body_to_enu;
    by_keys.rightCols<3>() = InverseRightJacobian(-error) * datum_to_enu;
  } else {
    const Eigen::Vector3d swing =
        (held_.since->samples().front().gyro - then.biases.head<3>()).cross(lever);
    const Eigen::Vector3d in_datum =
        datum_from_world_.rotation * then.velocity + datum_from_body.rotation * swing;
    error = datum_to_enu * in_datum - measured.value;
    by_then.rightCols<6>() << -body_to_enu * Skew(swing), world_to_enu;
    by_keys.middleCols<3>(kBiasRow) = body_to_enu * Skew(lever);
    by_keys.rightCols<3>() = -datum_to_enu * Skew(in_datum);
  }
  Eigen::Vector3d::Map(residual) = whitening_ * error;
  if (jacobian == nullptr) return;
  by_keys.leftCols<15>() += by_then.lazyProduct(then_by_frame);
  Eigen::Matrix<double, 3, 21>::Map(jacobian) = whitening_.lazyProduct(by_keys);
}

}  // namespace otolith::estimator
