#include "services/estimator/window/window_factors.h"

#include <algorithm>

#include "services/estimator/factors/imu_factor.h"

namespace otolith::estimator {
namespace {

void AddPrior(const Window& window, Factors& factors) {
  if (window.prior->residual.size() > 0) {
    factors.push_back(std::make_unique<PriorFactor>(window.prior));
  }
}

void AddImuInto(size_t index, const Window& window, Factors& factors) {
  const Frame& frame = window.frames[index];
  if (!frame.imu) return;
  factors.push_back(std::make_unique<ImuFactor>(window.frames[index - 1].id, frame.id, frame.imu));
}

void AddLandmark(LandmarkId id, const Landmark& landmark, const Window& window,
                 const EstimatorSettings& settings, Factors& factors) {
  // What one frame alone sees says nothing about any pose.
  const std::vector<Observation>& observations = landmark.observations;
  if (!landmark.host || observations.front().frame == observations.back().frame) return;
  for (const Observation& observation : observations) {
    factors.push_back(std::make_unique<ReprojectionFactor>(
        id, *landmark.host, window.body_from_anchor(), observation, settings.pixel_sigma_px));
  }
}

void AddLandmarks(const Window& window, const EstimatorSettings& settings, Factors& factors) {
  for (const auto& [id, landmark] : window.landmarks) {
    AddLandmark(id, landmark, window, settings, factors);
  }
}

}  // namespace

Factors AllFactors(const Window& window, const EstimatorSettings& settings) {
  Factors factors;
  AddPrior(window, factors);
  for (size_t i = 1; i < window.frames.size(); ++i) AddImuInto(i, window, factors);
  AddLandmarks(window, settings, factors);
  return factors;
}

Factors VisualFactors(const Window& window, const EstimatorSettings& settings) {
  Factors factors;
  AddLandmarks(window, settings, factors);
  return factors;
}

Factors FactorsLeavingWith(const std::set<Key>& keys, const Window& window,
                           const EstimatorSettings& settings) {
  Factors factors;
  AddPrior(window, factors);
  // A pose never leaves before its velocity does.
  const auto leaves = [&](size_t i) { return keys.contains(VelocityKey(window.frames[i].id)); };
  for (size_t i = 1; i < window.frames.size(); ++i) {
    if (leaves(i - 1) || leaves(i)) AddImuInto(i, window, factors);
  }
  for (const Key& key : keys) {
    if (key.kind != Kind::kLandmark) continue;
    AddLandmark(key.id, window.landmarks.at(key.id), window, settings, factors);
  }
  return factors;
}

ImuNoise WorkingNoise(const Rig& rig, const EstimatorSettings& settings) {
  const ImuNoise& noise = rig.imu_noise;
  return {.gyro_density = noise.gyro_density * settings.gyro_noise_scale,
          .accel_density = noise.accel_density * settings.accel_noise_scale,
          .gyro_random_walk = noise.gyro_random_walk * settings.bias_walk_scale,
          .accel_random_walk = noise.accel_random_walk * settings.bias_walk_scale};
}

Prior StartingPrior(const Window& window, const BiasBelief& biases,
                    const EstimatorSettings& settings) {
  const auto moving = std::ranges::find_if(
      window.frames, [&](const Frame& frame) { return window.HasMotion(frame.id); });
  if (!settings.gauge_anchor) {
    return {{BiasesKey(moving->id)}, {ToValue(biases.mean)}, biases.whitening, Vector6d::Zero()};
  }
  constexpr double kAnchorWeight = 1e4;  // A standard deviation of 0.1 mm and 0.1 mrad.
  const FrameId oldest = window.frames.front().id;
  const Pose pose = window.WorldFromBody(oldest);
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(10, 12);
  jacobian.topLeftCorner<3, 3>().diagonal().setConstant(kAnchorWeight);
  jacobian.block<1, 3>(3, 3) = kAnchorWeight * pose.rotation.toRotationMatrix().row(2);
  jacobian.bottomRightCorner<6, 6>() = biases.whitening;
  return {{PoseKey(oldest), BiasesKey(moving->id)},
          {ToValue(pose), ToValue(biases.mean)},
          jacobian,
          Eigen::VectorXd::Zero(10)};
}

}  // namespace otolith::estimator
