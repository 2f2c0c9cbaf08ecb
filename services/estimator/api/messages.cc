#include "services/estimator/api/messages.h"

#include "services/estimator/api/visible_prior.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

void AddFrames(const Graph& graph, v1::WindowSnapshot& snapshot) {
  for (const Frame& frame : graph.frames()) {
    v1::WindowFrame& message = *snapshot.add_frames();
    message.set_id(frame.id);
    message.set_timestamp_ns(frame.time);
    message.set_keyframe(frame.keyframe);
    *message.mutable_world_from_body() = ToProto(graph.WorldFromBody(frame.id));
    if (graph.HasMotion(frame.id))
      *message.mutable_velocity_mps() = ToProto(graph.StateOf(frame).velocity);
  }
}

void AddLandmarks(const VisualMap& map, const Graph& graph, v1::WindowSnapshot& snapshot) {
  constexpr double kInfinity = 1e-4;  // 1/m
  const CameraPoses poses(map, graph);
  for (const auto& [id, landmark] : map.landmarks) {
    if (!landmark.host) continue;
    const LandmarkPoint point = PointOf(id, graph);
    v1::WindowLandmark& message = *snapshot.add_landmarks();
    message.set_id(id);
    message.set_host_frame_id(*landmark.host);
    message.set_host_camera(landmark.host_camera);
    message.set_inverse_distance_per_m(point.inverse_distance);
    message.set_observations(landmark.observations.size());
    if (point.inverse_distance < kInfinity) continue;
    const Eigen::Vector3d in_anchor = point.bearing / point.inverse_distance;
    *message.mutable_position() =
        ToProto(poses.WorldFromAnchor(*landmark.host, landmark) * in_anchor);
  }
}

void AddFactors(const Window& window, const std::function<bool(const Key&)>& shown,
                v1::WindowSnapshot& snapshot) {
  const Factors factors = window.AllFactors();
  const Problem problem(factors, window.graph().variables());
  TermEvaluator evaluator(problem);
  for (const Problem::Term& term : problem.terms()) {
    v1::WindowFactor& message = *snapshot.add_factors();
    message.set_kind(static_cast<v1::WindowFactor::Kind>(term.factor->kind()));
    for (const Key& key : term.factor->keys()) {
      // A reprojection has always named its camera's extrinsics, be they fixed.
      if (shown(key) || (key.kind == kExtrinsicsKind && term.factor->kind() != FactorKind::kPrior))
        *message.add_variables() = KeyMessage(key);
    }
    message.set_cost(term.factor->loss().Cost(evaluator.ResidualNorm(term)));
    snapshot.set_total_cost(snapshot.total_cost() + message.cost());
  }
}

v1::GlobalPose GlobalMessage(const GlobalEstimate& global, const Pose& world_from_body) {
  const Pose enu_from_body = global.enu_from_world * world_from_body;
  v1::GlobalPose message;
  *message.mutable_enu_from_body() = ToProto(enu_from_body);
  *message.mutable_enu_from_world() = ToProto(global.enu_from_world);
  WriteNumbers(global.covariance, message.mutable_covariance());
  if (global.origin) {
    *message.mutable_position() = ToProto(FromEnu(*global.origin, enu_from_body.position));
    *message.mutable_enu_origin() = ToProto(*global.origin);
  }
  return message;
}

}  // namespace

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
  *message.mutable_angular_velocity_radps() =
      ToProto(estimate.model.axes.gyro * served.gyro - state.biases.head<3>());
  *message.mutable_gyro_bias_radps() = ToProto(biases.head<3>());
  *message.mutable_accel_bias_mps2() = ToProto(biases.tail<3>());
  message.set_frame_timestamp_ns(served.frame_time);
  message.set_frame_stamp_ns(estimate.stamp);
  message.set_skipped(served.skipped);
  WriteNumbers(covariance, message.mutable_covariance());
  message.set_epoch(served.epoch);
  message.set_health(static_cast<v1::Health>(estimate.health()));
  if (estimate.global)
    *message.mutable_global() = GlobalMessage(*estimate.global, state.world_from_body);
  return message;
}

v1::Calibration CalibrationMessage(const Window& window) {
  v1::Calibration message;
  for (const Sensor* sensor : window.sensors())
    sensor->SaveCalibration(window.sensor<Imu>(), window.graph(), message);
  return message;
}

v1::WindowSnapshot WindowMessage(const Window& window, std::uint32_t format) {
  const Graph& graph = window.graph();
  v1::WindowSnapshot snapshot;
  AddFrames(graph, snapshot);
  AddLandmarks(window.sensor<Cameras>().map(), graph, snapshot);
  const auto shown = [&](const Key& key) { return format > 2 || IsVisible(key, graph); };
  AddFactors(window, shown, snapshot);
  for (const Key& key : graph.prior()->keys) {
    if (!shown(key)) continue;
    *snapshot.add_prior_variables() = KeyMessage(key);
    snapshot.set_prior_dimension(snapshot.prior_dimension() + key.kind.size);
  }
  *snapshot.mutable_calibration() = CalibrationMessage(window);
  if (const std::optional<GlobalEstimate> global = EstimateOf(window).global)
    *snapshot.mutable_enu_from_world() = ToProto(global->enu_from_world);
  return snapshot;
}

}  // namespace otolith::estimator
