#include "services/estimator/api/messages.h"

#include "common/wire/geometry.h"
#include "common/wire/sensors.h"
#include "services/estimator/sensors/camera/calibration.h"
#include "services/estimator/solver/problem.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {
namespace {

void AddFrames(const Window& window, v1::WindowSnapshot& snapshot) {
  for (const Frame& frame : window.frames) {
    v1::WindowFrame& message = *snapshot.add_frames();
    message.set_id(frame.id);
    message.set_timestamp_ns(frame.time);
    message.set_keyframe(frame.keyframe);
    *message.mutable_world_from_body() = ToProto(window.WorldFromBody(frame.id));
    if (window.HasMotion(frame.id)) {
      *message.mutable_velocity_mps() = ToProto(window.StateOf(frame).velocity);
    }
  }
}

void AddLandmarks(const Window& window, v1::WindowSnapshot& snapshot) {
  constexpr double kInfinity = 1e-4;  // 1/m
  for (const auto& [id, landmark] : window.landmarks) {
    if (!landmark.host) continue;
    const LandmarkPoint point = window.PointOf(id);
    v1::WindowLandmark& message = *snapshot.add_landmarks();
    message.set_id(id);
    message.set_host_frame_id(*landmark.host);
    message.set_inverse_distance_per_m(point.inverse_distance);
    message.set_observations(landmark.observations.size());
    if (point.inverse_distance < kInfinity) continue;
    const Eigen::Vector3d in_anchor = point.bearing / point.inverse_distance;
    *message.mutable_position() = ToProto(window.WorldFromAnchor(*landmark.host) * in_anchor);
  }
}

void AddFactors(const Window& window, const EstimatorSettings& settings,
                v1::WindowSnapshot& snapshot) {
  const Factors factors = AllFactors(window, settings);
  const Problem problem(factors, window.variables);
  TermEvaluator evaluator(problem);
  for (const Problem::Term& term : problem.terms()) {
    v1::WindowFactor& message = *snapshot.add_factors();
    message.set_kind(static_cast<v1::WindowFactor::Kind>(term.factor->kind()));
    for (const Key& key : term.factor->keys()) *message.add_variables() = KeyMessage(key);
    message.set_cost(term.factor->loss().Cost(evaluator.ResidualNorm(term)));
    snapshot.set_total_cost(snapshot.total_cost() + message.cost());
  }
}

v1::GlobalPose GlobalMessage(const GlobalEstimate& global, const Pose& world_from_body) {
  const Pose enu_from_body = global.enu_from_world * world_from_body;
  v1::GlobalPose message;
  *message.mutable_enu_from_body() = ToProto(enu_from_body);
  *message.mutable_enu_from_world() = ToProto(global.enu_from_world);
  message.mutable_covariance()->Add(global.covariance.data(),
                                    global.covariance.data() + global.covariance.size());
  if (global.origin) {
    *message.mutable_position() = ToProto(FromEnu(*global.origin, enu_from_body.position));
    *message.mutable_enu_origin() = ToProto(*global.origin);
  }
  return message;
}

}  // namespace

v1::VariableKey KeyMessage(const Key& key) {
  v1::VariableKey message;
  message.set_kind(static_cast<v1::VariableKey::Kind>(key.kind));
  message.set_id(key.id);
  return message;
}

v1::State StateMessage(const ServedState& served) {
  const Estimate& estimate = served.estimate;
  const NavState& state = estimate.state;
  // The motion model's rates are no biases.
  const Biases biases = estimate.inertial ? state.biases : Biases::Zero();
  Matrix15d covariance = estimate.covariance;
  if (!estimate.inertial) {
    covariance.rightCols<6>().setZero();
    covariance.bottomRows<6>().setZero();
  }
  v1::State message;
  message.set_timestamp_ns(state.time);
  *message.mutable_world_from_body() = ToProto(state.world_from_body);
  *message.mutable_velocity_mps() = ToProto(state.velocity);
  *message.mutable_angular_velocity_radps() = ToProto(served.gyro - state.biases.head<3>());
  *message.mutable_gyro_bias_radps() = ToProto(biases.head<3>());
  *message.mutable_accel_bias_mps2() = ToProto(biases.tail<3>());
  message.set_frame_timestamp_ns(served.frame_time);
  message.set_skipped(served.skipped);
  message.mutable_covariance()->Add(covariance.data(), covariance.data() + covariance.size());
  message.set_epoch(served.epoch);
  message.set_health(static_cast<v1::Health>(estimate.health()));
  if (estimate.global)
    *message.mutable_global() = GlobalMessage(*estimate.global, state.world_from_body);
  return message;
}

v1::Calibration CalibrationMessage(const Window& window) {
  v1::Calibration message = ToProto(CalibratedRig(window), CalibrationSigmasOf(window));
  message.set_held(IsCalibrationHeld(window));
  return message;
}

v1::WindowSnapshot WindowMessage(const Window& window, const EstimatorSettings& settings) {
  v1::WindowSnapshot snapshot;
  AddFrames(window, snapshot);
  AddLandmarks(window, snapshot);
  AddFactors(window, settings, snapshot);
  for (const Key& key : window.prior->keys) *snapshot.add_prior_variables() = KeyMessage(key);
  snapshot.set_prior_dimension(window.prior->jacobian.cols());
  *snapshot.mutable_calibration() = CalibrationMessage(window);
  if (const std::optional<Pose> enu_from_world = window.EnuFromWorld())
    *snapshot.mutable_enu_from_world() = ToProto(*enu_from_world);
  return snapshot;
}

}  // namespace otolith::estimator
