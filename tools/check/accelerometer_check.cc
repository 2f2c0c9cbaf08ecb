#include "tools/check/accelerometer_check.h"

#include <fmt/core.h>

#include <algorithm>

namespace otolith::check {
namespace {

// The sum of squares by which the velocity strays from a steady acceleration. In a frame that does
// not turn, gravity is one. With an axis mirrored, each tilt shows as a large acceleration instead.
double Unsteadiness(std::span<const ImuSample> samples, const Eigen::Vector3d& signs) {
  Eigen::Quaterniond first_from_body = Eigen::Quaterniond::Identity();
  std::vector<Eigen::Vector3d> velocities{Eigen::Vector3d::Zero()};
  for (size_t i = 1; i < samples.size(); ++i) {
    const double seconds = ToSeconds(samples[i].time - samples[i - 1].time);
    first_from_body *= Exp(seconds * (samples[i - 1].gyro + samples[i].gyro) / 2);
    velocities.emplace_back(velocities.back() +
                            seconds * (first_from_body * signs.cwiseProduct(samples[i].accel)));
  }
  double squares = 0;
  for (size_t i = 1; i < samples.size(); ++i) {
    const double share = Fraction(samples[i].time, samples.front().time, samples.back().time);
    squares += (velocities[i] - share * velocities.back()).squaredNorm();
  }
  return squares;
}

}  // namespace

void CheckAccelerometer(std::span<const ImuSample> samples, Report& report) {
  constexpr Nanoseconds kStretch = 4 * kSecond;  // The gyro does not drift in this.
  constexpr double kTellingRatio = 2;
  Eigen::Vector4d squares = Eigen::Vector4d::Zero();  // With x, y, z or no axis mirrored.
  for (auto rest = samples; !rest.empty();) {
    const auto end =
        std::ranges::upper_bound(rest, rest.front().time + kStretch, {}, &ImuSample::time);
    for (int axis = 0; axis < 4; ++axis) {
      const Eigen::Vector4d signs = Eigen::Vector4d::Ones() - 2 * Eigen::Vector4d::Unit(axis);
      squares[axis] += Unsteadiness({rest.begin(), end}, signs.head<3>());
    }
    rest = {end, rest.end()};
  }
  if (std::getenv("DEBUG_ACC"))
    fmt::print("ACC {} {} {} {}\n", squares[0], squares[1], squares[2], squares[3]);
  Eigen::Index axis = 0;
  if (kTellingRatio * squares.minCoeff(&axis) >= squares[3]) return;
  report.Add({"mirrored accelerometer", Finding::Weight::kFatal,
              fmt::format("the accelerometer's {} axis is mirrored: only with the other sign does "
                          "gravity turn as the gyro says",
                          "xyz"[axis]),
              "change the sign of that column; at rest, the axis that points up reads +9.81"});
}

}  // namespace otolith::check
