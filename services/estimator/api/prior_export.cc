#include "services/estimator/api/prior_export.h"

#include <algorithm>

#include "common/config/settings.h"
#include "common/wire/geometry.h"
#include "common/wire/pipeline.h"
#include "common/wire/prior_file.h"
#include "services/estimator/api/messages.h"

namespace otolith::estimator {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

void WriteValue(Kind kind, const Value& value, Numbers* out) {
  out->Add(value.begin(), value.begin() + ValueSize(kind));
}

// Writes nothing if the window has no such variable.
void WriteVariable(const Window& window, const Key& key, Numbers* out) {
  const auto variable = window.variables.find(key);
  if (variable != window.variables.end()) WriteValue(key.kind, variable->second.value, out);
}

v1::Prior PriorMessage(const Window& window) {
  const Prior& prior = *window.prior;
  v1::Prior message;
  for (size_t i = 0; i < prior.keys.size(); ++i) {
    const Key& key = prior.keys[i];
    v1::PriorVariable& variable = *message.add_variables();
    *variable.mutable_key() = KeyMessage(key);
    WriteValue(key.kind, prior.points[i], variable.mutable_linearization_point());
    variable.set_timestamp_ns(window.TimeOf(key));
    if (window.variables.at(key).first_estimate) message.set_first_estimates(true);
  }
  message.set_rows(prior.jacobian.rows());
  message.set_columns(prior.jacobian.cols());
  for (const auto& row : prior.jacobian.rowwise()) {
    message.mutable_jacobian()->Add(row.begin(), row.end());
  }
  message.mutable_residual()->Add(prior.residual.begin(), prior.residual.end());
  return message;
}

v1::InertialInterval IntervalMessage(const Preintegration& interval) {
  v1::InertialInterval message;
  for (const ImuSample& sample : interval.samples()) *message.add_samples() = ToProto(sample);
  WriteValue(Kind::kBiases, ToValue(interval.biases()), message.mutable_biases());
  return message;
}

v1::SavedMeasurement MeasurementMessage(const Measurement& measurement) {
  v1::SavedMeasurement message;
  message.set_timestamp_ns(measurement.time);
  message.set_from_ins(measurement.source == Fix::Source::kIns);
  message.set_quantity(static_cast<v1::SavedMeasurement::Quantity>(measurement.quantity));
  *message.mutable_value() = ToProto(measurement.value);
  *message.mutable_sigma() = ToProto(measurement.sigma);
  return message;
}

v1::SavedFrame FrameMessage(const Frame& frame, const Window& window) {
  v1::SavedFrame message;
  message.set_id(frame.id);
  message.set_timestamp_ns(frame.time);
  message.set_keyframe(frame.keyframe);
  WriteVariable(window, PoseKey(frame.id), message.mutable_pose());
  WriteVariable(window, VelocityKey(frame.id), message.mutable_velocity());
  WriteVariable(window, BiasesKey(frame.id), message.mutable_biases());
  if (frame.imu) *message.mutable_inertial() = IntervalMessage(*frame.imu);
  message.set_shift_ns(frame.shift);
  if (window.variables.contains(kTimeOffsetKey))
    message.mutable_twist()->Add(frame.twist.begin(), frame.twist.end());
  message.set_resting(frame.resting);
  message.set_followed(frame.followed);
  for (const auto& [measurement, since] : frame.measurements) {
    v1::SavedMeasurement& saved = *message.add_measurements() = MeasurementMessage(measurement);
    *saved.mutable_inertial() = IntervalMessage(*since);
  }
  return message;
}

v1::SavedLandmark LandmarkMessage(LandmarkId id, const Landmark& landmark, const Window& window) {
  v1::SavedLandmark message;
  message.set_id(id);
  if (landmark.host) message.set_host_frame_id(*landmark.host);
  WriteVariable(window, LandmarkKey(id), message.mutable_point());
  if (landmark.assumed_inverse_distance)
    message.set_assumed_inverse_distance(*landmark.assumed_inverse_distance);
  for (const Observation& observation : landmark.observations) {
    v1::SavedObservation& saved = *message.add_observations();
    saved.set_frame_id(observation.frame);
    saved.set_camera(observation.camera);
    saved.mutable_pixel()->set_x(observation.pixel.x());
    saved.mutable_pixel()->set_y(observation.pixel.y());
  }
  return message;
}

v1::SavedWindow SavedWindowMessage(const Window& window) {
  v1::SavedWindow message;
  for (const Frame& frame : window.frames) *message.add_frames() = FrameMessage(frame, window);
  std::map<LandmarkId, TrackId> tracks;
  for (const auto& [track, landmark] : window.tracked) tracks[landmark] = track;
  for (const auto& [id, landmark] : window.landmarks) {
    v1::SavedLandmark& saved = *message.add_landmarks() = LandmarkMessage(id, landmark, window);
    if (tracks.contains(id)) saved.set_track_id(tracks.at(id));
  }
  message.set_start_timestamp_ns(window.start_time);
  message.set_next_landmark_id(window.next_landmark);
  message.set_confirmed_ns(window.confirmed_time);
  message.set_uncontradicted_ns(window.uncontradicted_time);
  for (const auto& [measurement, world_from_sensor] : window.georeference.unplaced) {
    v1::SavedMeasurement& saved = *message.add_unplaced() = MeasurementMessage(measurement);
    *saved.mutable_world_from_sensor() = ToProto(world_from_sensor);
  }
  WriteVariable(window, kGeoreferenceKey, message.mutable_enu_from_datum());
  const Matrix15d& covariance = window.uncertainty.state;
  message.mutable_covariance()->Add(covariance.data(), covariance.data() + covariance.size());
  const Matrix6d& global = window.uncertainty.global;
  if (window.EnuFromWorld())
    message.mutable_global_covariance()->Add(global.data(), global.data() + global.size());
  return message;
}

// The oldest format that has all of the window, so that older programs read what they can.
std::uint32_t FormatVersionFor(const Window& window) {
  const Rig& rig = window.rig;
  const bool pinhole = std::ranges::all_of(
      rig.cameras, [](const Camera& camera) { return camera.lens->model() == "pinhole-radtan"; });
  const bool plain = pinhole && rig.mode() == Mode::kStereoImu && !rig.has_fixes() &&
                     rig.time_offset_s == 0 && window.uncertainty.calibration.empty();
  return plain ? 1 : 2;
}

}  // namespace

v1::PriorFile ExportPrior(const Snapshot& snapshot, const EstimatorSettings& settings,
                          bool resumable) {
  const Window& window = snapshot.window;
  v1::PriorFile file;
  file.set_format_version(FormatVersionFor(window));
  v1::PriorMethod& method = *file.mutable_method();
  method.set_marginalization(ValueOf({.estimator = settings}, "estimator.marginalization"));
  method.set_window(ValueOf({.estimator = settings}, "estimator.window"));
  method.set_fej(settings.fej);
  *file.mutable_rig() = ToProto(window.rig);
  file.set_rig_id(RigId(file.rig()));
  file.set_run_id(snapshot.run_id);
  *file.mutable_state() = StateMessage(snapshot.state);
  *file.mutable_prior() = PriorMessage(window);
  if (resumable) *file.mutable_window() = SavedWindowMessage(window);
  if (!window.uncertainty.calibration.empty())
    *file.mutable_calibration() = CalibrationMessage(window);
  if (window.EnuFromWorld())
    *file.mutable_datum_from_world() = ToProto(window.georeference.datum_from_world);
  if (window.georeference.origin) *file.mutable_enu_origin() = ToProto(*window.georeference.origin);
  file.set_complete(true);
  return file;
}

}  // namespace otolith::estimator
