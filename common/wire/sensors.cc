#include "common/wire/sensors.h"

#include <algorithm>

#include "common/runtime/errors.h"
#include "common/wire/geometry.h"

namespace otolith {
namespace {

double Positive(double value, const std::string& what) {
  if (!std::isfinite(value) || value <= 0) throw InputError(what + " must be positive");
  return value;
}

ImuNoise ReadNoise(const v1::ImuNoise& noise) {
  const auto read = [](double density) { return Positive(density, "IMU noise"); };
  return {read(noise.gyro_density()), read(noise.accel_density()), read(noise.gyro_random_walk()),
          read(noise.accel_random_walk())};
}

ImuAxes::Matrix ReadAxes(const google::protobuf::RepeatedField<double>& numbers) {
  if (numbers.size() != 9) throw InputError("the IMU's axes must have nine numbers");
  ImuAxes::Matrix matrix(numbers.data());
  if (!matrix.allFinite()) throw InputError("the IMU's axes are not finite");
  return matrix;
}

// A horizontal fix has NaN for its height, and whatever it has for that height's sigma is ignored.
Uncertain<Geodetic> ReadPosition(v1::Geodetic place, v1::Vector3 sigma) {
  const bool horizontal = std::isnan(place.height_m());
  if (horizontal) {
    place.set_height_m(0);
    sigma.set_z(1);
  }
  Uncertain<Geodetic> position{FromProto(place), SigmaFromProto(sigma)};
  if (horizontal) position.value.height_m = position.sigma.z() = NAN;
  return position;
}

}  // namespace

v1::ImuAxes ToProto(const ImuAxes& axes) {
  v1::ImuAxes message;
  message.mutable_gyro()->Add(axes.gyro.data(), axes.gyro.data() + axes.gyro.size());
  message.mutable_accel()->Add(axes.accel.data(), axes.accel.data() + axes.accel.size());
  return message;
}

ImuAxes FromProto(const v1::ImuAxes& message) {
  return {ReadAxes(message.gyro()), ReadAxes(message.accel())};
}

v1::Rig ToProto(const Rig& rig) {
  v1::Rig message;
  for (const Camera& camera : rig.cameras) {
    v1::CameraCalibration& calibration = *message.add_cameras();
    calibration.set_width(camera.width);
    calibration.set_height(camera.height);
    calibration.set_lens_model(std::string(camera.lens->model()));
    for (const double value : camera.lens->parameters()) calibration.add_lens_parameters(value);
    *calibration.mutable_body_from_camera() = ToProto(camera.body_from_camera);
    calibration.set_readout_s(camera.readout_s);
  }
  if (rig.imu_noise) {
    v1::ImuNoise& noise = *message.mutable_imu_noise();
    noise.set_gyro_density(rig.imu_noise->gyro_density);
    noise.set_accel_density(rig.imu_noise->accel_density);
    noise.set_gyro_random_walk(rig.imu_noise->gyro_random_walk);
    noise.set_accel_random_walk(rig.imu_noise->accel_random_walk);
  }
  message.set_time_offset_s(rig.time_offset_s);
  message.set_camera_rotation_unknown(rig.camera_rotation_unknown);
  if (rig.body_from_antenna) *message.mutable_body_from_antenna() = ToProto(*rig.body_from_antenna);
  if (rig.body_from_ins) *message.mutable_body_from_ins() = ToProto(*rig.body_from_ins);
  if (rig.body_from_wheel) *message.mutable_body_from_wheel() = ToProto(*rig.body_from_wheel);
  if (rig.imu_axes != ImuAxes{}) *message.mutable_imu_axes() = ToProto(rig.imu_axes);
  return message;
}

Rig FromProto(const v1::Rig& message) {
  if (message.cameras_size() > kMaxCameras) throw InputError("the rig has more than eight cameras");
  if (message.cameras_size() < 2 && !message.has_imu_noise()) {
    throw InputError("the rig has neither two cameras nor an IMU");
  }
  if (message.has_body_from_wheel() && !message.has_imu_noise())
    throw InputError("the rig has wheels, but no IMU");
  Rig rig;
  for (const v1::CameraCalibration& camera : message.cameras()) {
    for (const std::int64_t side : {camera.width(), camera.height()}) {
      if (side < kMinImageSide || side > kMaxImageSide) {
        throw InputError("a camera's resolution is out of range");
      }
    }
    const std::vector parameters(camera.lens_parameters().begin(), camera.lens_parameters().end());
    rig.cameras.push_back({static_cast<int>(camera.width()), static_cast<int>(camera.height()),
                           MakeLens(camera.lens_model(), parameters),
                           FromProto(camera.body_from_camera())});
    if (!(std::abs(camera.readout_s()) <= kMaxReadoutSeconds))
      throw InputError("a camera's readout time is out of range");
    rig.cameras.back().readout_s = camera.readout_s();
  }
  if (message.has_imu_noise()) rig.imu_noise = ReadNoise(message.imu_noise());
  rig.time_offset_s = message.time_offset_s();
  if (!(std::abs(rig.time_offset_s) <= kMaxTimeOffsetSeconds))
    throw InputError("the time offset is out of range");
  rig.camera_rotation_unknown = message.camera_rotation_unknown();
  if (message.has_body_from_antenna())
    rig.body_from_antenna = FromProto(message.body_from_antenna());
  if (message.has_body_from_ins()) rig.body_from_ins = FromProto(message.body_from_ins());
  if (message.has_body_from_wheel()) rig.body_from_wheel = FromProto(message.body_from_wheel());
  if (message.has_imu_axes()) rig.imu_axes = FromProto(message.imu_axes());
  return rig;
}

v1::Calibration ToProto(const Rig& rig, const CalibrationSigmas& sigmas) {
  v1::Calibration message;
  *message.mutable_rig() = ToProto(rig);
  for (const Vector6d& sigma : sigmas.extrinsics) {
    v1::MountingSigma& extrinsics = *message.add_extrinsics_sigma();
    *extrinsics.mutable_position_m() = ToProto(sigma.head<3>());
    *extrinsics.mutable_rotation_rad() = ToProto(sigma.tail<3>());
  }
  if (sigmas.time_offset_s) message.set_time_offset_sigma_s(*sigmas.time_offset_s);
  for (size_t i = 0; i < std::max(sigmas.lenses.size(), sigmas.readouts_s.size()); ++i) {
    v1::CameraSigma& camera = *message.add_camera_sigma();
    if (i < sigmas.lenses.size())
      camera.mutable_lens()->Add(sigmas.lenses[i].begin(), sigmas.lenses[i].end());
    if (i < sigmas.readouts_s.size()) camera.set_readout_s(sigmas.readouts_s[i]);
  }
  if (sigmas.imu_axes) *message.mutable_imu_axes_sigma() = ToProto(*sigmas.imu_axes);
  return message;
}

CalibrationSigmas SigmasOf(const v1::Calibration& message) {
  CalibrationSigmas sigmas;
  for (const v1::MountingSigma& extrinsics : message.extrinsics_sigma()) {
    sigmas.extrinsics.emplace_back() << SigmaFromProto(extrinsics.position_m()),
        SigmaFromProto(extrinsics.rotation_rad());
  }
  if (!sigmas.extrinsics.empty() && std::ssize(sigmas.extrinsics) != message.rig().cameras_size()) {
    throw InputError("the calibration does not have a sigma for each camera");
  }
  if (message.has_time_offset_sigma_s())
    sigmas.time_offset_s = Positive(message.time_offset_sigma_s(), "a standard deviation");
  for (const v1::CameraSigma& camera : message.camera_sigma()) {
    if (camera.lens_size() == 6) sigmas.lenses.emplace_back(camera.lens().data());
    if (camera.readout_s() > 0) sigmas.readouts_s.push_back(camera.readout_s());
  }
  if (message.has_imu_axes_sigma()) sigmas.imu_axes = FromProto(message.imu_axes_sigma());
  return sigmas;
}

v1::ImuSample ToProto(const ImuSample& sample) {
  v1::ImuSample message;
  message.set_timestamp_ns(sample.time);
  *message.mutable_angular_velocity_radps() = ToProto(sample.gyro);
  *message.mutable_acceleration_mps2() = ToProto(sample.accel);
  message.set_gap_ns(sample.gap);
  message.set_clipped(sample.clipped);
  message.set_gyro_density(sample.gyro_density);
  message.set_accel_density(sample.accel_density);
  return message;
}

ImuSample FromProto(const v1::ImuSample& message) {
  return {message.timestamp_ns(),
          FromProto(message.angular_velocity_radps()),
          FromProto(message.acceleration_mps2()),
          message.gap_ns(),
          static_cast<std::uint8_t>(message.clipped()),
          message.gyro_density(),
          message.accel_density()};
}

v1::Fix ToProto(const Fix& fix) {
  v1::Fix message;
  message.set_timestamp_ns(fix.time);
  message.set_received_ns(fix.received);
  message.set_from_ins(fix.source == Fix::Source::kIns);
  if (fix.position) {
    *message.mutable_position() = ToProto(fix.position->value);
    *message.mutable_position_sigma_m() = ToProto(fix.position->sigma);
  }
  if (fix.attitude) {
    *message.mutable_attitude() = ToProto(fix.attitude->value);
    *message.mutable_attitude_sigma_rad() = ToProto(fix.attitude->sigma);
  }
  if (fix.velocity) {
    *message.mutable_velocity_mps() = ToProto(fix.velocity->value);
    *message.mutable_velocity_sigma_mps() = ToProto(fix.velocity->sigma);
  }
  return message;
}

Fix FromProto(const v1::Fix& message) {
  Fix fix{message.timestamp_ns(), message.received_ns(),
          message.from_ins() ? Fix::Source::kIns : Fix::Source::kGnss};
  if (message.has_position())
    fix.position = ReadPosition(message.position(), message.position_sigma_m());
  if (message.has_attitude()) {
    fix.attitude = {FromProto(message.attitude()), SigmaFromProto(message.attitude_sigma_rad())};
  }
  if (message.has_velocity_mps()) {
    fix.velocity = {FromProto(message.velocity_mps()),
                    SigmaFromProto(message.velocity_sigma_mps())};
  }
  return fix;
}

v1::WheelSample ToProto(const WheelSample& sample) {
  v1::WheelSample message;
  message.set_timestamp_ns(sample.time);
  message.set_received_ns(sample.received);
  message.set_vx_mps(sample.vx);
  if (sample.vy) message.set_vy_mps(*sample.vy);
  if (sample.vz) message.set_vz_mps(*sample.vz);
  if (sample.wz) message.set_wz_radps(*sample.wz);
  return message;
}

WheelSample FromProto(const v1::WheelSample& message) {
  const Eigen::Vector3d velocity(message.vx_mps(), message.vy_mps(), message.vz_mps());
  if (!(velocity.norm() <= kMaxWheelSpeed))
    throw InputError("the wheels' velocity is not finite, or over 150 m/s");
  if (!(std::abs(message.wz_radps()) <= kMaxWheelTurnRate))
    throw InputError("the wheels' turn rate is not finite, or over 50 rad/s");
  WheelSample sample{message.timestamp_ns(), message.received_ns(), message.vx_mps()};
  if (message.has_vy_mps()) sample.vy = message.vy_mps();
  if (message.has_vz_mps()) sample.vz = message.vz_mps();
  if (message.has_wz_radps()) sample.wz = message.wz_radps();
  return sample;
}

void WriteInputs(const ImuBuffer& imu, const ReadingQueue& queue, v1::Checkpoint& message) {
  for (const ImuSample& sample : imu.samples()) *message.add_samples() = ToProto(sample);
  for (const auto& [largest, range, repeats, repeat_share] : imu.memory().axes) {
    v1::ImuAxisHistory& axis = *message.add_axes();
    axis.set_largest(largest);
    axis.set_range(range);
    axis.set_repeats(repeats);
    axis.set_repeat_share(repeat_share);
  }
  message.set_last_measured_ns(imu.memory().last_measured);
  for (const Reading& reading : queue.readings) {
    if (const auto* fix = std::get_if<Fix>(&reading)) {
      *message.add_fixes() = ToProto(*fix);
    } else {
      *message.add_wheel_samples() = ToProto(std::get<WheelSample>(reading));
    }
  }
  message.add_last_fix_ns(queue.newest[ReadingQueue::kGnss]);
  message.add_last_fix_ns(queue.newest[ReadingQueue::kIns]);
  if (const Nanoseconds last = queue.newest[ReadingQueue::kWheel]; last >= 0)
    message.set_last_wheel_ns(last);
}

ImuBuffer ImuOf(const v1::Checkpoint& message) {
  ImuBuffer::Memory memory{.last_measured = message.last_measured_ns()};
  if (message.axes_size() != std::ssize(memory.axes))
    throw InputError("it is a prior file, but not a whole checkpoint");
  std::ranges::transform(message.axes(), memory.axes.begin(), [](const v1::ImuAxisHistory& axis) {
    return ImuBuffer::AxisHistory{axis.largest(), axis.range(), axis.repeats(),
                                  axis.repeat_share()};
  });
  std::deque<ImuSample> samples;
  for (const v1::ImuSample& sample : message.samples()) samples.push_back(FromProto(sample));
  return {std::move(samples), memory};
}

ReadingQueue ReadingsOf(const v1::Checkpoint& message) {
  if (message.last_fix_ns_size() != 2)
    throw InputError("it is a prior file, but not a whole checkpoint");
  ReadingQueue queue{.newest = {message.last_fix_ns(0), message.last_fix_ns(1),
                                message.has_last_wheel_ns() ? message.last_wheel_ns() : -1}};
  for (const v1::Fix& fix : message.fixes()) queue.readings.emplace_back(FromProto(fix));
  for (const v1::WheelSample& sample : message.wheel_samples())
    queue.readings.emplace_back(FromProto(sample));
  std::ranges::stable_sort(queue.readings, {}, ReceivedAt);
  return queue;
}

Eigen::Vector3d SigmaFromProto(const v1::Vector3& message) {
  Eigen::Vector3d sigma = FromProto(message);
  Positive(sigma.minCoeff(), "a standard deviation");
  return sigma;
}

}  // namespace otolith
