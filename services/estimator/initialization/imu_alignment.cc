#include "services/estimator/initialization/imu_alignment.h"

#include <Eigen/LU>
#include <fmt/core.h>

namespace otolith::estimator {
namespace {

// Least squares on the mismatch of the visual and the integrated rotations, which is linear in it.
Eigen::Vector3d GyroBias(std::span<const VisualFrame> frames) {
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
  for (size_t i = 1; i < frames.size(); ++i) {
    const Preintegration& imu = *frames[i].imu;
    const Eigen::Quaterniond seen =
        frames[i - 1].pose.rotation.conjugate() * frames[i].pose.rotation;
    const Eigen::Matrix3d jacobian = imu.delta_by_biases().block<3, 3>(kRotationRow, 0);
    information += jacobian.transpose() * jacobian;
    gradient += jacobian.transpose() * Log(imu.Delta(Biases::Zero()).rotation.conjugate() * seen);
  }
  return information.inverse() * gradient;
}

// Where a frame would be without the accelerometer's push, and the velocity which that push gave.
struct FreeFall {
  double time = 0;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Vector3d pushed_velocity = Eigen::Vector3d::Zero();
};

std::vector<FreeFall> RemovePush(std::span<const VisualFrame> frames, const Biases& biases) {
  std::vector<FreeFall> fall{{.position = frames.front().pose.position}};
  Eigen::Vector3d pushed_position = Eigen::Vector3d::Zero();
  for (size_t i = 1; i < frames.size(); ++i) {
    const ImuDelta delta = frames[i].imu->Delta(biases);
    const double seconds = frames[i].imu->seconds();
    const Eigen::Quaterniond& rotation = frames[i - 1].pose.rotation;
    pushed_position += seconds * fall.back().pushed_velocity + rotation * delta.position;
    fall.push_back({fall.back().time + seconds, frames[i].pose.position - pushed_position,
                    fall.back().pushed_velocity + rotation * delta.velocity});
  }
  return fall;
}

// Fits p + v t + g t^2 / 2 to the positions. The columns are p, v and, with 3 terms, g.
template <int Terms>
Eigen::Matrix<double, 3, Terms> FitFall(std::span<const FreeFall> fall,
                                        const Eigen::Vector3d& known_gravity) {
  Eigen::Matrix<double, Terms, Terms> information = Eigen::Matrix<double, Terms, Terms>::Zero();
  Eigen::Matrix<double, 3, Terms> sums = Eigen::Matrix<double, 3, Terms>::Zero();
  for (const FreeFall& point : fall) {
    const Eigen::Vector3d powers(1, point.time, point.time * point.time / 2);
    information += powers.head<Terms>() * powers.head<Terms>().transpose();
    sums += (point.position - powers.z() * known_gravity) * powers.head<Terms>().transpose();
  }
  return sums * information.inverse();
}

}  // namespace

ImuAlignment AlignWithImu(std::span<const VisualFrame> frames, const Eigen::Vector3d& accel_bias) {
  Biases biases;
  biases << GyroBias(frames), accel_bias;
  const std::vector<FreeFall> fall = RemovePush(frames, biases);
  const Eigen::Vector3d free_gravity = FitFall<3>(fall, Eigen::Vector3d::Zero()).col(2);
  // The fit weighs all axes alike, so the best gravity on the sphere is simply the nearest.
  const Eigen::Vector3d gravity = kGravity * free_gravity.normalized();
  const Eigen::Vector3d first_velocity = FitFall<2>(fall, gravity).col(1);

  const Eigen::Quaterniond levelling = RotationBetween(gravity, GravityInWorld());
  const Pose world_from_visual{levelling * -frames.front().pose.position, levelling};
  ImuAlignment alignment{free_gravity.norm()};
  for (size_t i = 0; i < frames.size(); ++i) {
    alignment.states.push_back({.world_from_body = world_from_visual * frames[i].pose,
                                .velocity = levelling * (first_velocity + fall[i].time * gravity +
                                                         fall[i].pushed_velocity),
                                .biases = biases});
  }
  return alignment;
}

std::string ImuAlignment::Disagreement() const {
  constexpr double kGravityTolerance = 0.1;
  if (std::abs(free_gravity / kGravity - 1) < kGravityTolerance) return "";
  return fmt::format(
      "the IMU to agree with the cameras: they give gravity as {:.1f} m/s^2; check the units and "
      "the calibration",
      free_gravity);
}

// The scaled positions, less the lever and the push, are a free fall. So what a parabola cannot
// explain of the first must match what it cannot explain of the other two.
double FindScale(std::span<const VisualFrame> frames, const Eigen::Vector3d& lever,
                 const Eigen::Vector3d& accel_bias) {
  Biases biases;
  biases << GyroBias(frames), accel_bias;
  std::vector<FreeFall> seen = RemovePush(frames, biases);
  std::vector<FreeFall> felt = seen;
  for (size_t i = 0; i < frames.size(); ++i) {
    seen[i].position = frames[i].pose.position;
    felt[i].position = frames[i].pose * lever - felt[i].position;
  }
  for (std::vector<FreeFall>* path : {&seen, &felt}) {
    const Eigen::Matrix3d parabola = FitFall<3>(*path, Eigen::Vector3d::Zero());
    for (FreeFall& point : *path)
      point.position -= parabola * Eigen::Vector3d(1, point.time, point.time * point.time / 2);
  }
  double product = 0;
  double square = 0;
  for (size_t i = 0; i < frames.size(); ++i) {
    product += seen[i].position.dot(felt[i].position);
    square += seen[i].position.squaredNorm();
  }
  return product / square;
}

}  // namespace otolith::estimator
