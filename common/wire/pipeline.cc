#include "common/wire/pipeline.h"

#include "common/runtime/errors.h"
#include "common/wire/geometry.h"

namespace otolith {
namespace {

void SetPixel(const Eigen::Vector2f& pixel, v1::Pixel* message) {
  message->set_x(pixel.x());
  message->set_y(pixel.y());
}

v1::PipelineMessage ParsePayload(const Parcel& parcel) {
  v1::PipelineMessage message;
  if (!message.ParseFromString(parcel.payload)) throw InputError("received a damaged message");
  return message;
}

ImageFrame UnpackImages(Nanoseconds time, const Parcel& parcel, const Rig& rig) {
  if (parcel.attachments.empty() || parcel.attachments.size() > rig.cameras.size()) {
    throw InputError("received a frame with the wrong number of images");
  }
  ImageFrame frame{time};
  for (const SharedBytes& pixels : parcel.attachments) {
    const Camera& camera = rig.cameras[frame.images.size()];
    if (std::ssize(pixels.view) != std::ptrdiff_t{camera.width} * camera.height) {
      throw InputError("received an image whose size is not the calibrated one");
    }
    frame.images.push_back({camera.width, camera.height, pixels});
  }
  return frame;
}

TrackedFrame UnpackTracks(const v1::TrackedFrame& message) {
  TrackedFrame frame{message.timestamp_ns()};
  for (const v1::Track& track : message.tracks()) {
    if (!frame.tracks.empty() && track.id() <= frame.tracks.back().id) {
      throw InputError("received tracks whose ids do not increase");
    }
    frame.tracks.push_back({track.id(), {track.left().x(), track.left().y()}});
    if (track.has_right()) frame.tracks.back().right.emplace(track.right().x(), track.right().y());
  }
  return frame;
}

}  // namespace

Parcel Pack(const StreamStart& start) {
  v1::PipelineMessage message;
  *message.mutable_start()->mutable_rig() = ToProto(start.rig);
  message.mutable_start()->set_lossless(start.policy == LinkPolicy::kLossless);
  message.mutable_start()->set_run_id(start.run_id);
  return {message.SerializeAsString()};
}

Parcel Pack(const ImuBatch& samples) {
  v1::PipelineMessage message;
  v1::ImuBatch& batch = *message.mutable_imu();
  for (const ImuSample& sample : samples) *batch.add_samples() = ToProto(sample);
  return {message.SerializeAsString()};
}

Parcel Pack(const ImageFrame& frame) {
  v1::PipelineMessage message;
  message.mutable_images()->set_timestamp_ns(frame.time);
  Parcel parcel{message.SerializeAsString()};
  for (const Image& image : frame.images) parcel.attachments.push_back(image.pixels);
  return parcel;
}

Parcel Pack(const TrackedFrame& frame) {
  v1::PipelineMessage message;
  message.mutable_tracks()->set_timestamp_ns(frame.time);
  for (const Track& track : frame.tracks) {
    v1::Track& packed = *message.mutable_tracks()->add_tracks();
    packed.set_id(track.id);
    SetPixel(track.left, packed.mutable_left());
    if (track.right) SetPixel(*track.right, packed.mutable_right());
  }
  return {message.SerializeAsString()};
}

StreamStart UnpackStart(const Parcel& parcel) {
  const v1::PipelineMessage message = ParsePayload(parcel);
  if (!message.has_start()) {
    throw InputError("joined a stream after its start; restart all three services together");
  }
  return {FromProto(message.start().rig()),
          message.start().lossless() ? LinkPolicy::kLossless : LinkPolicy::kLive,
          message.start().run_id()};
}

std::variant<ImuBatch, ImageFrame, TrackedFrame> Unpack(const Parcel& parcel, const Rig& rig) {
  const v1::PipelineMessage message = ParsePayload(parcel);
  if (message.has_images()) return UnpackImages(message.images().timestamp_ns(), parcel, rig);
  if (message.has_tracks()) return UnpackTracks(message.tracks());
  if (!message.has_imu()) throw InputError("received a message of an unknown kind");
  ImuBatch samples;
  for (const v1::ImuSample& sample : message.imu().samples()) samples.push_back(FromProto(sample));
  return samples;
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
  }
  v1::ImuNoise& noise = *message.mutable_imu_noise();
  noise.set_gyro_density(rig.imu_noise.gyro_density);
  noise.set_accel_density(rig.imu_noise.accel_density);
  noise.set_gyro_random_walk(rig.imu_noise.gyro_random_walk);
  noise.set_accel_random_walk(rig.imu_noise.accel_random_walk);
  return message;
}

Rig FromProto(const v1::Rig& message) {
  if (message.cameras_size() != 2) throw InputError("the rig does not have two cameras");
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
  }
  const v1::ImuNoise& noise = message.imu_noise();
  const auto positive = [](double density) {
    if (!std::isfinite(density) || density <= 0) throw InputError("IMU noise must be positive");
    return density;
  };
  rig.imu_noise = {positive(noise.gyro_density()), positive(noise.accel_density()),
                   positive(noise.gyro_random_walk()), positive(noise.accel_random_walk())};
  return rig;
}

v1::ImuSample ToProto(const ImuSample& sample) {
  v1::ImuSample message;
  message.set_timestamp_ns(sample.time);
  *message.mutable_angular_velocity_radps() = ToProto(sample.gyro);
  *message.mutable_acceleration_mps2() = ToProto(sample.accel);
  return message;
}

ImuSample FromProto(const v1::ImuSample& message) {
  return {message.timestamp_ns(), FromProto(message.angular_velocity_radps()),
          FromProto(message.acceleration_mps2())};
}

}  // namespace otolith
