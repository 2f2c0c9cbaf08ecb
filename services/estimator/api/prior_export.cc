#include "common/config/settings.h"
#include "services/estimator/api/messages.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/api/visible_prior.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

v1::Prior PriorMessage(const Prior& prior, const Graph& graph) {
  v1::Prior message;
  for (size_t i = 0; i < prior.keys.size(); ++i) {
    const Key& key = prior.keys[i];
    v1::PriorVariable& variable = *message.add_variables();
    *variable.mutable_key() = KeyMessage(key);
    WriteNumbers(prior.points[i], variable.mutable_linearization_point());
    variable.set_timestamp_ns(graph.TimeOf(key));
    if (graph.variables().at(key).first_estimate) message.set_first_estimates(true);
  }
  message.set_rows(prior.jacobian.rows());
  message.set_columns(prior.jacobian.cols());
  WriteNumbers(Eigen::MatrixXd(prior.jacobian.transpose()), message.mutable_jacobian());
  WriteNumbers(prior.residual, message.mutable_residual());
  return message;
}

// Without the sensors' parts.
v1::SavedWindow SavedWindowMessage(const Window& window) {
  const Graph& graph = window.graph();
  v1::SavedWindow message;
  for (const Frame& frame : graph.frames()) {
    v1::SavedFrame& saved = *message.add_frames();
    saved.set_id(frame.id);
    saved.set_timestamp_ns(frame.time);
    saved.set_keyframe(frame.keyframe);
    saved.set_followed(frame.pose_only);
    WriteVariable(graph, PoseKey(frame.id), saved.mutable_pose());
    WriteVariable(graph, VelocityKey(frame.id), saved.mutable_velocity());
    WriteVariable(graph, BiasesKey(frame.id), saved.mutable_biases());
  }
  message.set_start_timestamp_ns(window.start_time());
  message.set_confirmed_ns(window.evidence().confirmed);
  message.set_uncontradicted_ns(window.evidence().uncontradicted);
  WriteNumbers(graph.covariance(), message.mutable_covariance());
  if (!graph.held_covariance().isZero(0))
    WriteNumbers(graph.held_covariance(), message.mutable_held_covariance());
  if (const Placement& placement = window.placement(); !placement.covariance.isZero(0)) {
    *message.mutable_epoch_start() = ToProto(placement.point);
    WriteNumbers(placement.covariance, message.mutable_epoch_covariance());
  }
  return message;
}

void AddCalibration(const Window& window, v1::PriorFile& file) {
  if (window.graph().calibration().empty()) return;
  *file.mutable_calibration() = CalibrationMessage(window);
  for (const auto& [key, guess] : window.graph().calibration()) {
    if (IsVisible(key, window.graph())) NeedFormat(2, file);
    v1::SavedCalibration& saved = *file.add_calibration_variables();
    *saved.mutable_key() = KeyMessage(key);
    WriteNumbers(guess.mean, saved.mutable_value());
    WriteNumbers(guess.sigma, saved.mutable_sigma());
    saved.set_held(guess.held);
    WriteNumbers(guess.overall_sigma, saved.mutable_overall_sigma());
  }
}

// What needs format 3 anyway has nothing to hide.
void AddPrior(const Graph& graph, std::uint32_t format, v1::PriorFile& file) {
  const Prior& whole = *graph.prior();
  const bool plain = AreVisible(whole.keys, graph);
  if (!plain && format > kDefaultPriorFormat) NeedFormat(3, file);
  if (plain || file.format_version() > kDefaultPriorFormat) {
    *file.mutable_prior() = PriorMessage(whole, graph);
    return;
  }
  *file.mutable_prior() = PriorMessage(VisiblePart(whole, graph), graph);
  if (file.has_window()) *file.mutable_whole_prior() = PriorMessage(whole, graph);
}

}  // namespace

v1::PriorFile ExportPrior(const Snapshot& snapshot, bool resumable, std::uint32_t format) {
  const Window& window = snapshot.window;
  const Settings settings{.estimator = window.settings()};
  v1::PriorFile file;
  NeedFormat(1, file);
  v1::PriorMethod& method = *file.mutable_method();
  method.set_marginalization(ValueOf(settings, "estimator.marginalization"));
  method.set_window(ValueOf(settings, "estimator.window"));
  method.set_fej(settings.estimator.fej);
  *file.mutable_rig() = ToProto(window.rig());
  file.set_rig_id(RigId(file.rig()));
  file.set_run_id(snapshot.run_id);
  *file.mutable_state() = StateMessage(snapshot.state);
  *file.mutable_window() = SavedWindowMessage(window);
  for (const Sensor* sensor : window.sensors()) sensor->Save(window.graph(), file);
  if (!resumable) file.clear_window();
  AddCalibration(window, file);
  AddPrior(window.graph(), format, file);
  file.set_complete(true);
  return file;
}

}  // namespace otolith::estimator
