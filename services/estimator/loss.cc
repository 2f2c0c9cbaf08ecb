#include "services/estimator/loss.h"

namespace otolith::estimator {

void LastGood::Follow(const FrameData& data) {
  time_ = data.time();
  if (!estimate_.inertial) return;
  const std::vector<ImuSample> samples = data.Interval();
  Eigen::Quaterniond& attitude = estimate_.state.world_from_body.rotation;
  for (size_t i = 1; i < samples.size(); ++i) {
    const Eigen::Vector3d rate =
        estimate_.model.axes.gyro * (samples[i - 1].gyro + samples[i].gyro) / 2;
    const Eigen::Vector3d turn = ToSeconds(samples[i].time - samples[i - 1].time) *
                                 (rate - estimate_.state.biases.head<3>());
    attitude = (attitude * Exp(turn)).normalized();
    turned_ += turn.norm();
  }
}

void LastGood::Place(Window& window) const {
  constexpr double kSpeedChange = 0.5;  // m/s
  constexpr double kGyroBias =
      0.002;  // rad/s. An estimate that was about to be lost had it this wrong.
  constexpr double kGyroScale = 0.01;
  constexpr double kAnyTurnRate = 0.5;  // rad/s, without a gyro.
  const Pose& pose = estimate_.state.world_from_body;
  window.MoveWorld(pose);

  Matrix6d to_world = Matrix6d::Identity();
  to_world.bottomRightCorner<3, 3>() = rotation_;
  Matrix6d covariance =
      to_world * estimate_.covariance.topLeftCorner<6, 6>() * to_world.transpose();
  const double seconds = ToSeconds(time_ - estimate_.state.time);
  covariance.diagonal().head<3>().array() +=
      std::pow((estimate_.state.velocity.norm() + kSpeedChange) * seconds, 2);
  covariance.diagonal().tail<3>().array() +=
      std::pow(estimate_.inertial ? std::hypot(kGyroBias * seconds, kGyroScale * turned_)
                                  : kAnyTurnRate * seconds,
               2);
  if (estimate_.inertial) {  // Then the new window has found its own tilt.
    covariance.middleRows<2>(3).setZero();
    covariance.middleCols<2>(3).setZero();
  }
  window.SetPlacement({pose.position, covariance});
}

void LossAdvisor::Note(const FrameData& data) {
  constexpr Nanoseconds kLongGap = kSecond / 10;
  for (const ImuSample& sample : data.imu.samples()) {
    if (sample.gap > kLongGap) gap_ = data.time();
    if (sample.clipped != 0) clipped_ = data.time();
  }
  if (std::ssize(data.tracks.tracks) < 3 * kLeastTellingLandmarks) few_tracks_ = data.time();
}

std::string LossAdvisor::Advise(const Window& window) const {
  const auto lately = [&](const std::optional<Nanoseconds>& time) {
    return time >= window.evidence().confirmed - kSecond;
  };
  if (window.rig().has_imu() && lately(gap_))
    return "IMU samples were missing; check its driver and its connection";
  if (lately(clipped_))
    return "the IMU was at the end of its range; choose a wider one, or damp its mounting";
  if (window.rig().cameras.empty())
    return "the fixes were missing or wrong; check the antenna's view of the sky";
  if (lately(few_tracks_))
    return "the images were dark, blank or missing; check the exposure and the lens";
  return "the IMU or the calibration was far off, or a moving object filled the view; try `otolith "
         "check`";
}

}  // namespace otolith::estimator
