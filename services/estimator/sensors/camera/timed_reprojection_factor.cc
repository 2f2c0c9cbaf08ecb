#include "services/estimator/sensors/camera/timed_reprojection_factor.h"

#include <algorithm>

namespace otolith::estimator {

TimedReprojectionFactor::TimedReprojectionFactor(ReprojectionFactor untimed, Exposure exposure)
    : untimed_(std::move(untimed)), exposure_(std::move(exposure)) {
  *std::ranges::copy(untimed_.keys(), keys_.begin()).out = kTimeOffsetKey;
}

// To the untimed factor, the shift is a camera that is mounted elsewhere.
void TimedReprojectionFactor::Evaluate(const double* const* values, double* residual,
                                       double* jacobian) const {
  const size_t count = untimed_.keys().size();
  const Pose shift = exposure_.Shift(*values[count]);
  const Pose mounting = AsPose(values[1]);
  const Pose shifted = shift * mounting;
  const Value shifted_value = ToValue(shifted);
  std::array<const double*, 4> untimed_values{};
  std::copy_n(values, count, untimed_values.begin());
  untimed_values[1] = shifted_value.data();
  untimed_.Evaluate(untimed_values.data(), residual, jacobian);
  if (jacobian == nullptr) return;

  Eigen::Map<Eigen::Matrix<double, 2, Eigen::Dynamic>> columns(jacobian, 2, TangentSize(keys()));
  const Matrix23d by_position = columns.middleCols<3>(3);
  const Eigen::Vector3d turn_rate = exposure_.twist.tail<3>();
  columns.rightCols<1>() = by_position * (exposure_.twist.head<3>() +
                                          turn_rate.cross(shift.rotation * mounting.position)) +
                           columns.middleCols<3>(6) * (shifted.rotation.conjugate() * turn_rate);
  columns.middleCols<3>(3) = by_position * shift.rotation.toRotationMatrix();
}

}  // namespace otolith::estimator
