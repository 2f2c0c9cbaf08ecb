#include "services/estimator/sensors/gnss/fix_screen.h"

#include <algorithm>

namespace otolith::estimator {

std::vector<HeldMeasurement> FixConverter::Convert(std::span<const Fix> fixes, Nanoseconds time,
                                                   const ImuBuffer& imu, const Biases& biases) {
  const Fix* newest_ins = nullptr;
  for (const Fix& fix : fixes) {
    if (fix.position && !origin_certain_) ChooseOrigin(fix.position->value, fix.time);
    if (fix.source == Fix::Source::kIns) newest_ins = &fix;
  }
  std::vector<HeldMeasurement> held;
  for (const Fix& fix : fixes) {
    if (fix.source == Fix::Source::kIns && &fix != newest_ins) continue;
    if (fix.received - fix.time > longest_delay_) {
      too_late_ += PartsOf(fix).size();
      continue;
    }
    if (fix.time < std::max(time - longest_delay_ - kSecond, imu.samples().front().time)) continue;
    const auto since =
        std::make_shared<Preintegration>(imu.Between(fix.time, time), biases, model_);
    for (const Measurement& part : PartsOf(fix)) held.push_back({part, since});
  }
  return held;
}

// A wild fix would tilt ENU against gravity. Once it is replaced, it counts as a fix at the new
// origin, which is nearly right, or else an outlier like any other.
void FixConverter::ChooseOrigin(const Geodetic& place, Nanoseconds time) {
  constexpr double kFarthest = 1000;  // m
  if (origin_ && ToEnu(*origin_, place).norm() < kFarthest) {
    origin_certain_ = time != origin_time_;  // A receiver and an INS may share one wrong fix.
  } else {
    origin_ = place;
    origin_time_ = time;
  }
}

std::vector<Measurement> FixConverter::PartsOf(const Fix& fix) const {
  std::vector<Measurement> parts;
  const auto add = [&](Quantity quantity, const Eigen::Vector3d& value,
                       const Eigen::Vector3d& sigma) {
    parts.push_back({fix.time, fix.source, quantity, value, sigma});
  };
  Eigen::Quaterniond enu_from_local = Eigen::Quaterniond::Identity();
  if (fix.position) {
    enu_from_local = EnuFromLocalLevel(origin_.value(), fix.position->value);
    add(Quantity::kPosition, ToEnu(origin_.value(), fix.position->value), fix.position->sigma);
  }
  if (fix.attitude)
    add(Quantity::kAttitude, Log(enu_from_local * fix.attitude->value), fix.attitude->sigma);
  if (fix.velocity)
    add(Quantity::kVelocity, enu_from_local * fix.velocity->value, fix.velocity->sigma);
  return parts;
}

}  // namespace otolith::estimator
