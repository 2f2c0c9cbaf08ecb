#include "tools/check/accelerometer_check.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "common/geometry/linear_algebra.h"

namespace otolith::check {
namespace {

// The middle of a turn, in a frame that does not turn.
struct Moment {
  double seconds = 0;  // Since the stretch began.
  Eigen::Vector3d heading;
  Eigen::Matrix3d gained;  // The velocity that each of the accelerometer's axes has added since.
};

std::vector<Moment> MomentsOf(std::span<const Turn> turns, std::span<const ImuSample> samples) {
  Eigen::Quaterniond first_from_body = Eigen::Quaterniond::Identity();
  Eigen::Matrix3d gained = Eigen::Matrix3d::Zero();
  auto sample = std::ranges::lower_bound(samples, turns.front().begin, {}, &ImuSample::time);
  const auto advance = [&](Nanoseconds time) {
    for (; samples.end() - sample > 1 && sample[1].time <= time; ++sample) {
      const double seconds = ToSeconds(sample[1].time - sample->time);
      gained += seconds * first_from_body.toRotationMatrix() * sample->accel.asDiagonal();
      first_from_body *= Exp(seconds * (sample->gyro + sample[1].gyro) / 2);
    }
  };
  std::vector<Moment> moments;
  for (const Turn& turn : turns) {
    advance(turn.begin);
    const Eigen::Vector3d heading = first_from_body * turn.heading;
    advance(std::midpoint(turn.begin, turn.end));
    if (samples.end() - sample < 2) break;
    moments.push_back({ToSeconds(sample->time - turns.front().begin), heading, gained});
  }
  return moments;
}

// Sums of the speeds across and along the headings.
struct Agreement {
  double across = 0;
  double along = 0;
  double speed = 0;
};

// The first velocity and gravity are unknown, and are chosen for the least speed across.
void AddStretch(std::span<const Moment> moments, const Eigen::Vector3d& signs, Agreement& sums) {
  constexpr int kReweighings = 5;
  constexpr double kNoise = 0.02;  // m/s
  Vector6d unknowns = Vector6d::Zero();
  const auto velocity = [&](const Moment& one) -> Eigen::Vector3d {
    return unknowns.head<3>() + one.seconds * unknowns.tail<3>() + one.gained * signs;
  };
  for (int round = 0; round < kReweighings; ++round) {
    Matrix6d information = 1e-9 * Matrix6d::Identity();
    Vector6d gradient = Vector6d::Zero();
    for (const Moment& one : moments) {
      const Eigen::Vector3d miss = one.heading.cross(velocity(one));
      const double weight = round == 0 ? 1 : 1 / (kNoise + miss.norm());
      Eigen::Matrix<double, 3, 6> jacobian;
      jacobian << Skew(one.heading), one.seconds * Skew(one.heading);
      information += weight * jacobian.transpose() * jacobian;
      gradient += weight * jacobian.transpose() * miss;
    }
    unknowns -= SolvePositive(information, gradient).value_or(Vector6d::Zero());
  }
  for (const Moment& one : moments) {
    sums.across += kNoise / 4 + one.heading.cross(velocity(one)).norm();
    sums.along += one.heading.dot(velocity(one));
    sums.speed += 5 * kNoise + velocity(one).norm();
  }
}

Eigen::Vector3d WithMirrored(int axis) {
  return (Eigen::Vector4d::Ones() - 2 * Eigen::Vector4d::Unit(axis)).head<3>();
}

}  // namespace

void CheckAccelerometer(const MendedMotion& motion, Report& report) {
  constexpr size_t kStretch = 30;  // Turns: a few seconds, in which the gyro does not drift.
  constexpr double kTellingRatio = 1.6;
  constexpr int kNone = 3;
  std::array<Agreement, 4> mirrored;  // With x, y, z or no axis mirrored.
  for (size_t first = 0; first + kStretch <= motion.turns.size(); first += kStretch) {
    const std::vector<Moment> moments =
        MomentsOf(std::span(motion.turns).subspan(first, kStretch), motion.samples);
    for (int axis = 0; axis <= kNone; ++axis)
      AddStretch(moments, WithMirrored(axis), mirrored[axis]);
  }

  int axis = static_cast<int>(std::ranges::min_element(mirrored, {}, &Agreement::across) -
                              mirrored.begin());
  if (kTellingRatio * mirrored[axis].across >= mirrored[kNone].across) axis = kNone;
  // The opposite of all three signs is as little across the headings, but goes against them.
  const bool opposite = mirrored[axis].along < -mirrored[axis].speed / 2;
  std::vector<char> names;
  for (int i = 0; i < 3; ++i) {
    if ((i == axis) != opposite) names.push_back("xyz"[i]);
  }
  if (names.empty()) return;
  report.Add({"mirrored accelerometer", Finding::Weight::kFatal,
              fmt::format("the accelerometer's {} {} mirrored: only with the other sign does it "
                          "agree with the motion in the images",
                          fmt::join(names, " and "), names.size() == 1 ? "axis is" : "axes are"),
              "change the sign there; at rest, the axis that points up reads +9.81"});
}

}  // namespace otolith::check
