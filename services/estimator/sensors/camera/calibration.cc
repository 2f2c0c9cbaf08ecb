#include "services/estimator/sensors/camera/calibration.h"

#include <algorithm>

#include "common/runtime/errors.h"
#include "services/estimator/sensors/imu/imu.h"

namespace otolith::estimator {
namespace {

constexpr double kRevealingTurnRate = 0.05;  // rad/s

// The turn rate over the last moments, and by how much it changed in them.
std::pair<Eigen::Vector3d, double> RecentTurning(const Window& window) {
  const std::vector<ImuSample> samples = RecentSamples(window);
  if (samples.size() < 2) return {Eigen::Vector3d::Zero(), 0};
  const Eigen::Vector3d earlier = MeanOf(std::span(samples).first(samples.size() / 2)).gyro;
  const Eigen::Vector3d later = MeanOf(std::span(samples).subspan(samples.size() / 2)).gyro;
  return {(earlier + later) / 2 - window.StateOf(window.newest()).biases.head<3>(),
          (later - earlier).norm()};
}

}  // namespace

CalibrationBelief GivenCalibration(const Rig& rig, const EstimatorSettings& settings) {
  const bool extrinsics =
      settings.calibrate_extrinsics || settings.find_camera_rotation || rig.camera_rotation_unknown;
  if ((extrinsics || settings.calibrate_time_offset) && (rig.cameras.empty() || !rig.has_imu())) {
    throw InputError("calibrating needs a camera and an IMU, and the mode is " +
                     NameOf(rig.mode()));
  }
  CalibrationBelief belief;
  Vector6d sigma;
  sigma << Eigen::Vector3d::Constant(settings.extrinsics_sigma_m),
      Eigen::Vector3d::Constant(settings.extrinsics_sigma_deg * kDegree);
  for (int camera = 0; extrinsics && camera < std::ssize(rig.cameras); ++camera) {
    belief[ExtrinsicsKey(camera)] = {ToValue(rig.cameras[camera].body_from_camera), sigma};
  }
  if (settings.calibrate_time_offset) {
    belief[kTimeOffsetKey] = {{rig.time_offset_s},
                              Tangent::Constant(1, settings.time_offset_sigma_s)};
  }
  return belief;
}

CalibrationBelief CalibrationOf(const Window& window) {
  CalibrationBelief belief;
  for (const auto& [key, sigma] : window.uncertainty.calibration)
    belief[key] = {window.variables.at(key).value, sigma};
  return belief;
}

void BeginCalibration(const CalibrationBelief& belief, Window& window) {
  for (const auto& [key, guess] : belief) {
    if (std::ranges::count(window.prior->keys, key) > 0) continue;
    window.Introduce(key, guess.mean, guess.sigma.cwiseInverse().asDiagonal());
    window.uncertainty.calibration[key] = guess.sigma;
  }
}

Rig CalibratedRig(const Window& window) {
  Rig rig = window.rig;
  for (const auto& [key, guess] : CalibrationOf(window)) {
    if (key == kTimeOffsetKey) {
      rig.time_offset_s = guess.mean[0];
    } else {
      rig.cameras[key.id].body_from_camera = AsPose(guess.mean.data());
    }
  }
  return rig;
}

CalibrationSigmas CalibrationSigmasOf(const Window& window) {
  CalibrationSigmas sigmas;
  for (const auto& [key, sigma] : window.uncertainty.calibration) {
    if (key == kTimeOffsetKey) {
      sigmas.time_offset_s = sigma[0];
    } else {
      sigmas.extrinsics.emplace_back(sigma);
    }
  }
  return sigmas;
}

bool IsCalibrationRough(const Window& window) {
  constexpr double kRoughSeconds = 0.002;
  const auto [extrinsics, time_offset_s] = CalibrationSigmasOf(window);
  return time_offset_s > kRoughSeconds ||
         std::ranges::any_of(extrinsics, [](const Vector6d& sigma) {
           return sigma.tail<3>().maxCoeff() > kDegree;
         });
}

bool IsCalibrationHeld(const Window& window) {
  return !window.uncertainty.calibration.empty() && window.newest().imu &&
         RecentTurning(window).first.norm() < kRevealingTurnRate;
}

Prior HoldingPrior(const Window& window) {
  constexpr double kStiffness = 1e6;
  constexpr double kRevealingChange = 0.01;  // rad/s
  Prior prior;
  if (window.uncertainty.calibration.empty()) return prior;
  const auto [turn_rate, change] = RecentTurning(window);
  for (const auto& [key, guess] : CalibrationOf(window)) {
    Eigen::MatrixXd held = Eigen::MatrixXd::Identity(guess.sigma.size(), guess.sigma.size());
    if (turn_rate.norm() >= kRevealingTurnRate) {
      // A steady turn looks the same a little later, and from anywhere along its axis.
      if (key == kTimeOffsetKey && change >= kRevealingChange) continue;
      if (key != kTimeOffsetKey) held = turn_rate.normalized().transpose() * held.topRows<3>();
    }
    prior.Append(key, guess.mean, kStiffness * held);
  }
  return prior;
}

void RefreshTwists(Window& window) {
  if (!window.variables.contains(kTimeOffsetKey)) return;
  for (size_t i = 1; i < window.frames.size(); ++i) {
    const std::shared_ptr<const Preintegration>& imu = window.frames[i].imu;
    if (!imu) continue;
    const auto refresh = [&](Frame& frame, const ImuSample& sample) {
      const NavState state = window.StateOf(frame);
      frame.twist << state.world_from_body.rotation.conjugate() * state.velocity,
          sample.gyro - state.biases.head<3>();
    };
    refresh(window.frames[i - 1], imu->samples().front());
    refresh(window.frames[i], imu->samples().back());
  }
}

}  // namespace otolith::estimator
