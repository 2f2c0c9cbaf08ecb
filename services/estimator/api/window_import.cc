#include "services/estimator/api/window_import.h"

#include <algorithm>

#include "common/wire/geometry.h"
#include "common/wire/prior_file.h"
#include "common/wire/sensors.h"
#include "services/estimator/api/messages.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {
namespace {

// Ids go on counting, and times are subtracted, so both need room.
constexpr std::uint64_t kLargestId = std::uint64_t{1} << 62;

std::shared_ptr<Preintegration> ReadInterval(const v1::InertialInterval& saved, Nanoseconds begin,
                                             const Frame& frame, const ImuModel& model) {
  std::vector<ImuSample> samples;
  for (const v1::ImuSample& sample : saved.samples()) {
    Require(samples.empty() || sample.timestamp_ns() > samples.back().time,
            "the IMU samples of frame {} are out of order", frame.id);
    samples.push_back(FromProto(sample));
  }
  Require(!samples.empty() && samples.front().time == begin && samples.back().time == frame.time,
          "the IMU samples of frame {} do not span the time since the frame or fix before",
          frame.id);
  const Value biases = ReadValue(BiasesKey(frame.id), saved.biases());
  return std::make_shared<Preintegration>(samples, Biases(biases.data()), model);
}

Measurement ReadMeasurement(const v1::SavedMeasurement& saved, const Rig& rig) {
  Require((saved.from_ins() ? rig.body_from_ins : rig.body_from_antenna).has_value(),
          "a fix is from a sensor that the rig lacks");
  Require(saved.quantity() > 0 && v1::SavedMeasurement::Quantity_IsValid(saved.quantity()),
          "a fix is of an unknown quantity");
  Require(saved.timestamp_ns() >= 0, "a fix has a negative time");
  return {saved.timestamp_ns(), saved.from_ins() ? Fix::Source::kIns : Fix::Source::kGnss,
          static_cast<Quantity>(saved.quantity()), FromProto(saved.value()),
          SigmaFromProto(saved.sigma())};
}

// What a frame has beside its state and its interval.
void ReadFrameExtras(const v1::SavedFrame& saved, const ImuModel& model, const Window& window,
                     Frame& frame) {
  Require(saved.shift_ns() >= -kSecond && saved.shift_ns() <= kSecond,
          "frame {} is shifted too far", frame.id);
  frame.shift = saved.shift_ns();
  frame.resting = saved.resting() && frame.imu;
  frame.followed = saved.followed() && frame.imu && !frame.keyframe;
  if (!saved.twist().empty()) {
    CheckNumbers(saved.twist(), 6, fmt::format("the twist of frame {}", frame.id));
    frame.twist = Vector6d(saved.twist().data());
  }
  for (const v1::SavedMeasurement& one : saved.measurements()) {
    Require(window.EnuFromWorld() && window.HasMotion(frame.id),
            "frame {} has a fix, but no velocity or no georeference", frame.id);
    frame.measurements.push_back({ReadMeasurement(one, window.rig),
                                  ReadInterval(one.inertial(), one.timestamp_ns(), frame, model)});
  }
}

void ReadFrame(const v1::SavedFrame& saved, const ImuModel& model, Window& window) {
  const FrameId id = saved.id();
  const bool first = window.frames.empty();
  Require(id < kLargestId && saved.timestamp_ns() >= window.start_time &&
              (first || (id > window.newest().id && saved.timestamp_ns() > window.newest().time)),
          "frame {} is out of order", id);
  Frame frame{id, saved.timestamp_ns(), saved.keyframe()};
  const bool follows_motion = !first && window.HasMotion(window.newest().id);
  Require(follows_motion || !saved.has_inertial(), "frame {} has IMU samples from nowhere", id);
  if (follows_motion)
    frame.imu = ReadInterval(saved.inertial(), window.newest().time, frame, model);
  window.variables[PoseKey(id)].value = ReadValue(PoseKey(id), saved.pose());
  if (follows_motion || !saved.velocity().empty() || !saved.biases().empty()) {
    window.variables[VelocityKey(id)].value = ReadValue(VelocityKey(id), saved.velocity());
    window.variables[BiasesKey(id)].value = ReadValue(BiasesKey(id), saved.biases());
  }
  ReadFrameExtras(saved, model, window, frame);
  window.frames.push_back(std::move(frame));
}

std::vector<Observation> ReadObservations(const v1::SavedLandmark& saved, const Window& window) {
  std::vector<Observation> observations;
  for (const v1::SavedObservation& one : saved.observations()) {
    Require(window.variables.contains(PoseKey(one.frame_id())) &&
                one.camera() < window.rig.cameras.size(),
            "landmark {} is seen from an unknown frame or camera", saved.id());
    const int camera = static_cast<int>(one.camera());
    Require(
        observations.empty() || std::pair(observations.back().frame, observations.back().camera) <
                                    std::pair(one.frame_id(), camera),
        "the observations of landmark {} are repeated or out of order", saved.id());
    const std::optional<Observation> observation =
        Observe(one.frame_id(), camera, *window.rig.cameras[camera].lens,
                {one.pixel().x(), one.pixel().y()});
    if (!observation) {
      throw InputError(fmt::format("landmark {} has an impossible pixel", saved.id()));
    }
    observations.push_back(*observation);
  }
  Require(!observations.empty(), "landmark {} has no observations", saved.id());
  return observations;
}

void ReadLandmark(const v1::SavedLandmark& saved, Window& window) {
  const LandmarkId id = saved.id();
  Require(id < window.next_landmark && !window.landmarks.contains(id),
          "landmark {} is repeated, or not below next_landmark_id", id);
  Landmark& landmark = window.landmarks[id];
  landmark.observations = ReadObservations(saved, window);
  if (saved.has_host_frame_id() || !saved.point().empty()) {
    Require(saved.has_host_frame_id() && window.variables.contains(PoseKey(saved.host_frame_id())),
            "the host of landmark {} is not in the window", id);
    landmark.host = saved.host_frame_id();
    window.variables[LandmarkKey(id)].value = ReadValue(LandmarkKey(id), saved.point());
  }
  if (saved.has_assumed_inverse_distance()) {
    const double assumed = saved.assumed_inverse_distance();
    Require(landmark.host && assumed >= 0 && assumed < 1e6,
            "landmark {} has an impossible assumed distance", id);
    landmark.assumed_inverse_distance = assumed;
  }
  if (saved.has_track_id()) {
    Require(window.tracked.emplace(saved.track_id(), id).second, "track {} follows two landmarks",
            saved.track_id());
  }
}

void ReadGeoreference(const v1::PriorFile& file, Window& window) {
  Georeference& georeference = window.georeference;
  if (file.has_enu_origin()) georeference.origin = FromProto(file.enu_origin());
  for (const v1::SavedMeasurement& one : file.window().unplaced()) {
    georeference.unplaced.push_back(
        {ReadMeasurement(one, window.rig), FromProto(one.world_from_sensor())});
  }
  if (file.window().enu_from_datum().empty()) return;
  window.variables[kGeoreferenceKey].value =
      ReadValue(kGeoreferenceKey, file.window().enu_from_datum());
  georeference.datum_from_world = FromProto(file.datum_from_world());
  const auto& saved = file.window().global_covariance();
  const auto& covariance = saved.empty() ? file.state().global().covariance() : saved;
  CheckNumbers(covariance, Matrix6d::SizeAtCompileTime, "the global pose's covariance");
  window.uncertainty.global = Matrix6d(covariance.data());
}

}  // namespace

Value ReadValue(const Key& key, const google::protobuf::RepeatedField<double>& numbers) {
  CheckValue(KeyMessage(key), numbers);
  Value value{};
  std::ranges::copy(numbers, value.begin());
  return value;
}

Matrix15d ReadCovariance(const google::protobuf::RepeatedField<double>& numbers) {
  CheckNumbers(numbers, Matrix15d::SizeAtCompileTime, "the state's covariance");
  return Matrix15d(numbers.data());
}

CalibrationBelief ReadCalibration(const v1::PriorFile& file) {
  CalibrationBelief belief;
  if (!file.has_calibration()) return belief;
  const Rig rig = FromProto(file.calibration().rig());
  Require(rig.mode() == FromProto(file.rig()).mode() && rig.has_imu() && !rig.cameras.empty(),
          "the calibration does not fit the file's rig");
  const auto [extrinsics, time_offset_s] = SigmasOf(file.calibration());
  for (int camera = 0; camera < std::ssize(extrinsics); ++camera) {
    belief[ExtrinsicsKey(camera)] = {ToValue(rig.cameras[camera].body_from_camera),
                                     extrinsics[camera]};
  }
  if (time_offset_s)
    belief[kTimeOffsetKey] = {{rig.time_offset_s}, Tangent::Constant(1, *time_offset_s)};
  return belief;
}

Window ReadWindow(const v1::PriorFile& file, const EstimatorSettings& settings) {
  constexpr int kMaxFrames = 128;
  const v1::SavedWindow& saved = file.window();
  Require(!saved.frames().empty() && saved.frames_size() <= kMaxFrames,
          "the window must have from 1 to {} frames", kMaxFrames);
  Require(saved.start_timestamp_ns() >= 0 && saved.next_landmark_id() < kLargestId,
          "the window's start or next_landmark_id is out of range");
  Window window(FromProto(file.rig()));
  window.start_time = saved.start_timestamp_ns();
  window.next_landmark = saved.next_landmark_id();
  ReadGeoreference(file, window);
  for (const auto& [key, guess] : ReadCalibration(file)) {
    window.variables[key] = {guess.mean};
    window.uncertainty.calibration[key] = guess.sigma;
  }
  for (const v1::SavedFrame& frame : saved.frames())
    ReadFrame(frame, WorkingModel(window.rig, settings), window);
  Require(window.HasMotion(window.newest().id), "the newest frame has no velocity");
  for (const v1::SavedLandmark& landmark : saved.landmarks()) ReadLandmark(landmark, window);

  const Nanoseconds now = window.newest().time;
  window.confirmed_time = saved.has_confirmed_ns() ? saved.confirmed_ns() : now;
  window.uncontradicted_time = saved.has_uncontradicted_ns() ? saved.uncontradicted_ns() : now;
  for (const Nanoseconds time : {window.confirmed_time, window.uncontradicted_time}) {
    Require(time >= 0 && time <= now, "confirmed_ns or uncontradicted_ns is out of range");
  }
  window.uncertainty.state =
      ReadCovariance(window.rig.has_imu() && saved.covariance().empty() ? file.state().covariance()
                                                                        : saved.covariance());
  return window;
}

}  // namespace otolith::estimator
