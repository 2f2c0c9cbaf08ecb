#include "services/estimator/sensors/gnss/travel_axis.h"

#include <fmt/core.h>

namespace otolith::estimator {

std::string TravelAxis::Remark() const {
  Eigen::Index nearest = 0;
  forward.cwiseAbs().maxCoeff(&nearest);
  return fmt::format(
      "there is too little acceleration to tell the heading, so it is taken from the course over "
      "ground, to about {:.0f} degrees. That assumes forward motion, along the IMU's {}{} axis, {}",
      HeadingSigma() / kDegree, forward[nearest] < 0 ? '-' : '+', "xyz"[nearest],
      guessed ? "which is a guess until a turn or a change of speed bears it out"
              : "which a turn or a change of speed has borne out");
}

SidewaysFactor::SidewaysFactor(FrameId frame, const Pose& world_from_body, double speed,
                               const TravelAxis& axis)
    : keys_{PoseKey(frame), VelocityKey(frame)} {
  constexpr double kSwing = 0.15;  // m/s, of an IMU that is not above the axle, in a gentle turn.
  constexpr double kSlip = 0.1;    // Of the speed.
  const Eigen::Vector3d up = world_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ();
  across_ = up.cross(axis.forward).transpose() / std::hypot(kSwing, kSlip * speed);
}

void SidewaysFactor::Evaluate(const double* const* values, double* residual,
                              double* jacobian) const {
  const Eigen::Matrix3d body_from_world = AsPose(values[0]).rotation.toRotationMatrix().transpose();
  const Eigen::Vector3d velocity = body_from_world * Eigen::Vector3d(values[1]);
  *residual = across_.dot(velocity);
  if (jacobian == nullptr) return;
  Eigen::Matrix<double, 1, 9>::Map(jacobian) << 0, 0, 0, across_ * Skew(velocity),
      across_ * body_from_world;
}

}  // namespace otolith::estimator
