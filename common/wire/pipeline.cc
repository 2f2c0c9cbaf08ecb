#include "common/wire/pipeline.h"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "common/runtime/errors.h"
#include "common/wire/geometry.h"
#include "common/wire/rig_details.h"

namespace otolith {
namespace {

void SetPixel(const Eigen::Vector2f& pixel, v1::Pixel* message) {
  message->set_x(pixel.x());
  message->set_y(pixel.y());
}

v1::Pixel* PixelOf(int camera, v1::Track& track) {
  if (camera <= kRight) return camera == kLeft ? track.mutable_left() : track.mutable_right();
  v1::CameraPixel& other = *track.add_others();
  other.set_camera(camera);
  return other.mutable_pixel();
}

v1::PipelineMessage ParsePayload(const Parcel& parcel) {
  v1::PipelineMessage message;
  if (!message.ParseFromString(parcel.payload)) throw InputError("received a damaged message");
  return message;
}

// Frames of images and of tracks have these in common.
template <typename Frame, typename Message>
Frame FrameOf(const Message& message) {
  Frame frame{.time = message.timestamp_ns(), .stale = message.stale()};
  if (message.has_stamp_ns()) frame.stamp = message.stamp_ns();
  return frame;
}

template <typename Frame, typename Message>
void SetTimes(const Frame& frame, Message& message) {
  message.set_timestamp_ns(frame.time);
  if (frame.stamp) message.set_stamp_ns(*frame.stamp);
  message.set_stale(frame.stale);
}

ImageFrame UnpackImages(const v1::ImageFrame& message, const Parcel& parcel, const Rig& rig) {
  if (parcel.attachments.size() > rig.cameras.size()) {
    throw InputError("received a frame with the wrong number of images");
  }
  auto frame = FrameOf<ImageFrame>(message);
  for (const SharedBytes& pixels : parcel.attachments) {
    const Camera& camera = rig.cameras[frame.images.size()];
    if (!pixels.view.empty() &&
        std::ssize(pixels.view) != std::ptrdiff_t{camera.width} * camera.height) {
      throw InputError("received an image whose size is not the calibrated one");
    }
    frame.images.push_back({camera.width, camera.height, pixels});
  }
  return frame;
}

TrackedFrame UnpackTracks(const v1::TrackedFrame& message) {
  auto frame = FrameOf<TrackedFrame>(message);
  for (const v1::Track& track : message.tracks()) {
    if (!frame.tracks.empty() && track.id() <= frame.tracks.back().id) {
      throw InputError("received tracks whose ids do not increase");
    }
    frame.tracks.push_back({track.id()});
    const auto take = [&](std::uint32_t camera, const v1::Pixel& pixel) {
      if (camera >= kMaxCameras) throw InputError("received a track in an unknown camera");
      frame.tracks.back().pixels[camera].emplace(pixel.x(), pixel.y());
    };
    if (track.has_left()) take(kLeft, track.left());
    if (track.has_right()) take(kRight, track.right());
    for (const v1::CameraPixel& other : track.others()) take(other.camera(), other.pixel());
  }
  return frame;
}

}  // namespace

std::string NewRunId() {
  std::random_device device;
  return fmt::format("{:08x}{:08x}", device(), device());
}

Parcel Pack(const StreamStart& start) {
  v1::PipelineMessage message;
  *message.mutable_start()->mutable_rig() = ToProto(start.rig);
  message.mutable_start()->set_lossless(start.policy == LinkPolicy::kLossless);
  message.mutable_start()->set_run_id(start.run_id);
  message.mutable_start()->set_source(start.source);
  *message.mutable_start()->mutable_names() = ToProto(start.rig.names);
  Parcel parcel{message.SerializeAsString()};
  const std::vector<Camera>& cameras = start.rig.cameras;
  if (std::ranges::any_of(cameras, [](const Camera& one) { return !one.mask.view.empty(); })) {
    for (const Camera& camera : cameras) parcel.attachments.push_back(camera.mask);
  }
  return parcel;
}

Parcel Pack(const Reading& reading) {
  v1::PipelineMessage message;
  if (const auto* fix = std::get_if<Fix>(&reading)) {
    *message.mutable_fix() = ToProto(*fix);
  } else {
    *message.mutable_wheel() = ToProto(std::get<WheelSample>(reading));
  }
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
  SetTimes(frame, *message.mutable_images());
  Parcel parcel{message.SerializeAsString()};
  for (const Image& image : frame.images) parcel.attachments.push_back(image.pixels);
  return parcel;
}

Parcel Pack(const TrackedFrame& frame) {
  v1::PipelineMessage message;
  SetTimes(frame, *message.mutable_tracks());
  for (const Track& track : frame.tracks) {
    v1::Track& packed = *message.mutable_tracks()->add_tracks();
    packed.set_id(track.id);
    for (int camera = 0; camera < kMaxCameras; ++camera) {
      if (const auto& pixel = track.pixels[camera]) SetPixel(*pixel, PixelOf(camera, packed));
    }
  }
  return {message.SerializeAsString()};
}

StreamStart UnpackStart(const Parcel& parcel) {
  const v1::PipelineMessage message = ParsePayload(parcel);
  if (!message.has_start()) {
    throw InputError("a stream does not begin with the calibration");
  }
  Rig rig = FromProto(message.start().rig());
  rig.names = FromProto(message.start().names());
  const std::vector<Image> masks = UnpackImages({}, parcel, rig).images;
  for (size_t i = 0; i < masks.size(); ++i) rig.cameras[i].mask = masks[i].pixels;
  return {std::move(rig), message.start().lossless() ? LinkPolicy::kLossless : LinkPolicy::kLive,
          message.start().run_id(), message.start().source()};
}

Unpacked Unpack(const Parcel& parcel, const Rig& rig) {
  const v1::PipelineMessage message = ParsePayload(parcel);
  if (message.has_start()) return UnpackStart(parcel);
  if (message.has_images()) return UnpackImages(message.images(), parcel, rig);
  if (message.has_tracks()) return UnpackTracks(message.tracks());
  if (message.has_fix()) {
    const bool expected =
        (message.fix().from_ins() ? rig.body_from_ins : rig.body_from_antenna).has_value();
    if (!expected) throw InputError("received a fix from a sensor that the rig lacks");
    return Reading(FromProto(message.fix()));
  }
  if (message.has_wheel()) {
    if (!rig.body_from_wheel)
      throw InputError("received a wheel sample, and the rig has no wheels");
    return Reading(FromProto(message.wheel()));
  }
  if (!message.has_imu()) throw InputError("received a message of an unknown kind");
  ImuBatch samples;
  for (const v1::ImuSample& sample : message.imu().samples()) samples.push_back(FromProto(sample));
  return samples;
}

}  // namespace otolith
