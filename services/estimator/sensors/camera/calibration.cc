// The cameras' calibration variables: their extrinsics, and the time offset.

#include <algorithm>

#include "services/estimator/sensors/camera/cameras.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

// Standard deviations at which a prediction misses by a few pixels in a brisk turn.
constexpr double kRoughTimeOffset = 0.002;  // s
constexpr double kRoughRotation = kDegree;
// Only turns reveal the calibration. These are some times the error of the gyro's bias.
constexpr double kRevealingTurnRate = 0.05;  // rad/s
constexpr double kRevealingChange = 0.01;    // rad/s, between the halves of the recent samples
constexpr double kHoldingStiffness = 1e6;    // A standard deviation of a micrometre, or the like.

bool IsOfCameras(const Key& key) { return key.kind == kExtrinsicsKind || key == kTimeOffsetKey; }

bool IsCalibrating(const Graph& graph) {
  return std::ranges::any_of(graph.sigmas(),
                             [](const auto& entry) { return IsOfCameras(entry.first); });
}

// The turn rate over the last moments, and by how much it changed in them.
std::pair<Eigen::Vector3d, double> RecentTurning(const Imu& imu, const Graph& graph) {
  const std::vector<ImuSample> samples = imu.RecentSamples(graph);
  if (samples.size() < 2) return {Eigen::Vector3d::Zero(), 0};
  const Eigen::Vector3d earlier = MeanOf(std::span(samples).first(samples.size() / 2)).gyro;
  const Eigen::Vector3d later = MeanOf(std::span(samples).subspan(samples.size() / 2)).gyro;
  return {(earlier + later) / 2 - graph.StateOf(graph.newest()).biases.head<3>(),
          (later - earlier).norm()};
}

}  // namespace

CalibrationBelief WithGivenCalibration(CalibrationBelief belief, const Rig& rig,
                                       const EstimatorSettings& settings) {
  const bool extrinsics =
      settings.calibrate_extrinsics || settings.find_camera_rotation || rig.camera_rotation_unknown;
  if ((extrinsics || settings.calibrate_time_offset) && (rig.cameras.empty() || !rig.has_imu())) {
    throw InputError("calibrating needs a camera and an IMU, and the mode is " +
                     NameOf(rig.mode()));
  }
  CalibrationBelief given;
  Vector6d sigma;
  sigma << Eigen::Vector3d::Constant(settings.extrinsics_sigma_m),
      Eigen::Vector3d::Constant(settings.extrinsics_sigma_deg * kDegree);
  for (int camera = 0; extrinsics && camera < std::ssize(rig.cameras); ++camera)
    given[ExtrinsicsKey(camera)] = {ToValue(rig.cameras[camera].body_from_camera), sigma};
  if (settings.calibrate_time_offset)
    given[kTimeOffsetKey] = {{rig.time_offset_s},
                             Tangent::Constant(1, settings.time_offset_sigma_s)};
  std::erase_if(belief, [&](const auto& entry) {
    return IsOfCameras(entry.first) && !given.contains(entry.first);
  });
  belief.merge(given);
  return belief;
}

bool IsCalibrationRough(const Graph& graph) {
  return std::ranges::any_of(graph.sigmas(), [](const std::pair<const Key, Tangent>& entry) {
    const auto& [key, sigma] = entry;
    if (key == kTimeOffsetKey) return sigma[0] > kRoughTimeOffset;
    return key.kind == kExtrinsicsKind && sigma.tail<3>().maxCoeff() > kRoughRotation;
  });
}

void Cameras::FixExtrinsics(const CalibrationBelief& belief, bool metric, Graph& graph) {
  map_.cameras = rig().cameras;
  for (int camera = 0; camera < std::ssize(map_.cameras); ++camera) {
    const Key key = ExtrinsicsKey(camera);
    Pose& given = map_.cameras[camera].body_from_camera;
    Pose believed = belief.contains(key) ? AsPose(belief.at(key).mean.data()) : given;
    if (!metric) given.position = believed.position = Eigen::Vector3d::Zero();
    graph.Fix(key, ToValue(believed));
  }
}

void Cameras::Begin(const CalibrationBelief& belief, Graph& graph) {
  for (const auto& [key, guess] : belief) {
    if (IsOfCameras(key)) graph.Calibrate(key, guess);
  }
}

void Cameras::PrepareSolve(const Imu& imu, Graph& graph, Prior& hold) {
  if (!IsCalibrating(graph)) return;
  const std::vector<Frame>& frames = graph.frames();
  const auto refresh_twist = [&](const Frame& frame, const ImuSample& sample) {
    const NavState state = graph.StateOf(frame);
    map_.exposures.at(frame.id).twist
        << state.world_from_body.rotation.conjugate() * state.velocity,
        sample.gyro - state.biases.head<3>();
  };
  for (size_t i = 1; i < frames.size() && graph.Has(kTimeOffsetKey); ++i) {
    if (const auto interval = imu.IntervalInto(frames[i].id)) {
      refresh_twist(frames[i - 1], interval->samples().front());
      refresh_twist(frames[i], interval->samples().back());
    }
  }

  const auto [turn_rate, change] = RecentTurning(imu, graph);
  for (const auto& [key, guess] : graph.calibration()) {
    if (!IsOfCameras(key)) continue;
    Eigen::MatrixXd held = Eigen::MatrixXd::Identity(key.kind.size, key.kind.size);
    if (turn_rate.norm() >= kRevealingTurnRate) {
      // A steady turn looks the same a little later, and from anywhere along its axis.
      if (key == kTimeOffsetKey && change >= kRevealingChange) continue;
      if (key != kTimeOffsetKey) held = turn_rate.normalized().transpose() * held.topRows<3>();
    }
    hold.Append(key, guess.mean, kHoldingStiffness * held);
  }
}

void Cameras::SaveCalibration(const Imu& imu, const Graph& graph, v1::Calibration& message) const {
  Rig estimated = rig();
  CalibrationSigmas sigmas;
  for (const auto& [key, guess] : graph.calibration()) {
    if (key == kTimeOffsetKey) {
      estimated.time_offset_s = guess.mean[0];
      sigmas.time_offset_s = guess.sigma[0];
    } else if (key.kind == kExtrinsicsKind) {
      estimated.cameras[key.id].body_from_camera = AsPose(guess.mean.data());
      sigmas.extrinsics.emplace_back(guess.sigma);
    }
  }
  message.MergeFrom(ToProto(estimated, sigmas));
  message.set_held(IsCalibrating(graph) && imu.IntervalInto(graph.newest().id) &&
                   RecentTurning(imu, graph).first.norm() < kRevealingTurnRate);
}

void Cameras::LoadCalibration(const v1::Calibration& message, CalibrationBelief& belief) const {
  const Rig estimated = FromProto(message.rig());
  const auto [extrinsics, time_offset_s] = SigmasOf(message);
  Require(estimated.cameras.size() == rig().cameras.size() && rig().has_imu() &&
              (!rig().cameras.empty() || !time_offset_s),
          "the calibration does not fit the file's rig");
  for (int camera = 0; camera < std::ssize(extrinsics); ++camera)
    belief[ExtrinsicsKey(camera)] = {ToValue(estimated.cameras[camera].body_from_camera),
                                     extrinsics[camera]};
  if (time_offset_s)
    belief[kTimeOffsetKey] = {{estimated.time_offset_s}, Tangent::Constant(1, *time_offset_s)};
}

}  // namespace otolith::estimator
