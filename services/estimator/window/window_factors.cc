#include "services/estimator/window/window_factors.h"

#include <algorithm>

#include "services/estimator/sensors/camera/distance_factor.h"
#include "services/estimator/sensors/imu/imu_factor.h"
#include "services/estimator/sensors/imu/zero_velocity_factor.h"

namespace otolith::estimator {
namespace {

void AddPrior(const Window& window, Factors& factors) {
  if (window.prior->residual.size() > 0) {
    factors.push_back(std::make_unique<PriorFactor>(window.prior));
  }
}

void AddIntervalInto(size_t index, const Window& window, Factors& factors) {
  const Frame& frame = window.frames[index];
  if (!frame.imu) return;
  const FrameId before = window.frames[index - 1].id;
  factors.push_back(std::make_unique<ImuFactor>(before, frame.id, frame.imu));
  if (frame.resting) factors.push_back(std::make_unique<ZeroVelocityFactor>(before, frame.id));
}

void AddMeasurements(const Frame& frame, const Window& window, Factors& factors) {
  for (const HeldMeasurement& held : frame.measurements) {
    factors.push_back(std::make_unique<FixFactor>(FactorOf(held, frame.id, window)));
  }
}

void AddLandmark(LandmarkId id, const Landmark& landmark, const Window& window,
                 const EstimatorSettings& settings, Factors& factors) {
  // What one frame alone sees says nothing about any pose.
  const std::vector<Observation>& observations = landmark.observations;
  if (!landmark.host || observations.front().frame == observations.back().frame) return;
  const bool timed = window.variables.contains(kTimeOffsetKey);
  for (const Observation& observation : observations) {
    const ReprojectionFactor factor(id, *landmark.host, window.body_from_anchor(), observation,
                                    settings.pixel_sigma_px);
    if (timed) {
      factors.push_back(
          std::make_unique<TimedReprojectionFactor>(factor, window.ExposureOf(observation.frame)));
    } else {
      factors.push_back(std::make_unique<ReprojectionFactor>(factor));
    }
  }
  if (landmark.assumed_inverse_distance) {
    factors.push_back(std::make_unique<DistanceFactor>(id, *landmark.assumed_inverse_distance));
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
  for (size_t i = 1; i < window.frames.size(); ++i) AddIntervalInto(i, window, factors);
  for (const Frame& frame : window.frames) AddMeasurements(frame, window, factors);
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
  for (size_t i = 0; i < window.frames.size(); ++i) {
    if (i > 0 && (leaves(i - 1) || leaves(i))) AddIntervalInto(i, window, factors);
    if (leaves(i)) AddMeasurements(window.frames[i], window, factors);
  }
  for (const Key& key : keys) {
    if (key.kind != Kind::kLandmark) continue;
    AddLandmark(key.id, window.landmarks.at(key.id), window, settings, factors);
  }
  return factors;
}

FixFactor FactorOf(const HeldMeasurement& held, FrameId frame, const Window& window) {
  return {frame, held, MountingOf(held.measurement, window.rig),
          window.georeference.datum_from_world};
}

const Pose& MountingOf(const Measurement& measurement, const Rig& rig) {
  return (measurement.source == Fix::Source::kIns ? rig.body_from_ins : rig.body_from_antenna)
      .value();
}

ImuModel WorkingModel(const Rig& rig, const EstimatorSettings& settings) {
  // Loose enough for a hand-held rig, so that it decides nothing where there are landmarks.
  constexpr ImuNoise kAnyMotion{
      .gyro_density = 0.03, .accel_density = 0.5, .gyro_random_walk = 0.5, .accel_random_walk = 2};
  if (!rig.imu_noise) return {kAnyMotion, true};
  const ImuNoise& noise = *rig.imu_noise;
  const double trust = rig.is_stereo() ? 1 : settings.mono_noise_scale;
  return {{.gyro_density = noise.gyro_density * settings.gyro_noise_scale * trust,
           .accel_density = noise.accel_density * settings.accel_noise_scale * trust,
           .gyro_random_walk = noise.gyro_random_walk * settings.bias_walk_scale,
           .accel_random_walk = noise.accel_random_walk * settings.bias_walk_scale}};
}

Prior StartingPrior(const Window& window, const BiasBelief& biases,
                    const EstimatorSettings& settings) {
  constexpr double kAnchorWeight = 1e4;  // A standard deviation of 0.1 mm and 0.1 mrad.
  constexpr double kAnySpeed = 30;       // m/s
  constexpr double kAnyRate = 5;         // rad/s and m/s^2
  const bool inertial = window.rig.has_imu();
  Prior prior;
  if (settings.gauge_anchor) {
    const FrameId oldest = window.frames.front().id;
    const Pose pose = window.WorldFromBody(oldest);
    Eigen::MatrixXd anchor = Eigen::MatrixXd::Identity(inertial ? 4 : 6, 6);
    if (inertial) anchor.bottomRightCorner<1, 3>() = pose.rotation.toRotationMatrix().row(2);
    prior.Append(PoseKey(oldest), ToValue(pose), kAnchorWeight * anchor);
  }

  const FrameId moving = std::ranges::find_if(window.frames, [&](const Frame& frame) {
                           return window.HasMotion(frame.id);
                         })->id;
  if (!inertial) {
    const Key velocity = VelocityKey(moving);
    prior.Append(velocity, window.variables.at(velocity).value,
                 Eigen::Matrix3d::Identity() / kAnySpeed);
  }
  prior.Append(BiasesKey(moving), ToValue(biases.mean),
               inertial ? biases.whitening : Matrix6d::Identity() / kAnyRate);
  return prior;
}

}  // namespace otolith::estimator
