#include "common/wire/mapping.h"

#include "common/runtime/errors.h"
#include "common/wire/geometry.h"

namespace otolith {
namespace {

double ReadSigma(double sigma) {
  if (!std::isfinite(sigma) || sigma <= 0) throw InputError("a sigma is not positive");
  return sigma;
}

void Write(const KeyframeFactors& factors, v1::KeyframeFactors& message) {
  if (factors.reference_from_body)
    *message.mutable_reference_from_body() = ToProto(*factors.reference_from_body);
  if (factors.tilt) *message.mutable_tilt() = ToProto(*factors.tilt);
  v1::Exposure& exposure = *message.mutable_exposure();
  *exposure.mutable_rig() = ToProto(factors.exposure.rig);
  exposure.set_delay_s(factors.exposure.delay_s);
  *exposure.mutable_velocity_mps() = ToProto(factors.exposure.twist.head<3>());
  *exposure.mutable_angular_velocity_radps() = ToProto(factors.exposure.twist.tail<3>());
}

KeyframeFactors Read(const v1::KeyframeFactors& message) {
  const v1::Exposure& exposure = message.exposure();
  if (!std::isfinite(exposure.delay_s())) throw InputError("a delay is not finite");
  KeyframeFactors factors{.exposure = {FromProto(exposure.rig()), exposure.delay_s()}};
  factors.exposure.twist << FromProto(exposure.velocity_mps()),
      FromProto(exposure.angular_velocity_radps());
  if (message.has_reference_from_body())
    factors.reference_from_body = FromProto(message.reference_from_body());
  if (message.has_tilt()) factors.tilt = FromProto(message.tilt());
  return factors;
}

void Write(const OdometryFrame& frame, v1::OdometryFrame& message) {
  message.set_timestamp_ns(frame.time);
  message.set_epoch(frame.epoch);
  *message.mutable_world_from_body() = ToProto(frame.world_from_body);
  if (frame.reference) {
    message.set_reference_ns(frame.reference->time);
    *message.mutable_reference_from_body() = ToProto(frame.reference->reference_from_body);
  }
  if (!frame.keyframe) return;
  v1::KeyframeArrival& arrival = *message.mutable_keyframe();
  Write(frame.keyframe->factors, *arrival.mutable_factors());
  *arrival.mutable_world_from_body() = ToProto(frame.keyframe->world_from_body);
  arrival.set_stays(frame.keyframe->stays);
  if (const auto& global = frame.keyframe->global) {
    *arrival.mutable_enu_origin() = ToProto(global->origin);
    *arrival.mutable_enu_from_body() = ToProto(global->enu_from_body);
  }
}

OdometryFrame Read(const v1::OdometryFrame& message) {
  OdometryFrame frame{message.timestamp_ns(), message.epoch(),
                      FromProto(message.world_from_body())};
  if (message.has_reference_ns())
    frame.reference = {message.reference_ns(), FromProto(message.reference_from_body())};
  if (!message.has_keyframe()) return frame;
  const v1::KeyframeArrival& arrival = message.keyframe();
  frame.keyframe = {Read(arrival.factors()), FromProto(arrival.world_from_body()), arrival.stays()};
  if (arrival.has_enu_origin())
    frame.keyframe->global = {FromProto(arrival.enu_origin()), FromProto(arrival.enu_from_body())};
  return frame;
}

void Write(const KeyframeDeparture& departure, v1::KeyframeDeparture& message) {
  message.set_timestamp_ns(departure.time);
  Write(departure.factors, *message.mutable_factors());
  for (const KeyframeLandmark& landmark : departure.landmarks) {
    v1::KeyframeLandmark& packed = *message.add_landmarks();
    packed.set_id(landmark.id);
    *packed.mutable_position() = ToProto(landmark.position);
    packed.set_sigma_m(landmark.sigma_m);
    for (const auto& [camera, pixel] : landmark.pixels) {
      v1::CameraPixel& seen = *packed.add_pixels();
      seen.set_camera(camera);
      seen.mutable_pixel()->set_x(pixel.x());
      seen.mutable_pixel()->set_y(pixel.y());
    }
  }
}

KeyframeDeparture Read(const v1::KeyframeDeparture& message) {
  KeyframeDeparture departure{message.timestamp_ns(), Read(message.factors())};
  for (const v1::KeyframeLandmark& packed : message.landmarks()) {
    KeyframeLandmark landmark{packed.id(), FromProto(packed.position()),
                              ReadSigma(packed.sigma_m())};
    for (const v1::CameraPixel& seen : packed.pixels()) {
      const Eigen::Vector2f pixel(seen.pixel().x(), seen.pixel().y());
      if (seen.camera() >= departure.factors.exposure.rig.cameras.size() || !pixel.allFinite())
        throw InputError("a landmark has a pixel that no camera has");
      landmark.pixels.push_back({static_cast<int>(seen.camera()), pixel});
    }
    departure.landmarks.push_back(std::move(landmark));
  }
  return departure;
}

}  // namespace

v1::UncertainPose ToProto(const UncertainPose& pose) {
  v1::UncertainPose message;
  *message.mutable_pose() = ToProto(pose.pose);
  for (int row = 0; row < 6; ++row) {
    for (int column = row; column < 6; ++column)
      message.add_covariance(pose.covariance(row, column));
  }
  return message;
}

UncertainPose FromProto(const v1::UncertainPose& message) {
  if (message.covariance_size() != 21) throw InputError("a covariance must have 21 numbers");
  UncertainPose pose{FromProto(message.pose())};
  for (int row = 0, next = 0; row < 6; ++row) {
    for (int column = row; column < 6; ++column)
      pose.covariance(row, column) = pose.covariance(column, row) = message.covariance(next++);
  }
  if (!pose.covariance.allFinite()) throw InputError("a covariance is not finite");
  return pose;
}

v1::Tilt ToProto(const Tilt& tilt) {
  v1::Tilt message;
  *message.mutable_up() = ToProto(tilt.up);
  message.set_sigma_rad(tilt.sigma_rad);
  return message;
}

Tilt FromProto(const v1::Tilt& message) {
  Tilt tilt{FromProto(message.up()), ReadSigma(message.sigma_rad())};
  if (std::abs(tilt.up.norm() - 1) > 1e-3) throw InputError("a direction is not of length 1");
  return tilt;
}

v1::MapAlignment ToProto(const MapAlignment& alignment) {
  v1::MapAlignment message;
  message.set_epoch(alignment.epoch);
  *message.mutable_world_from_body() = ToProto(alignment.world_from_body);
  *message.mutable_map_from_body() = ToProto(alignment.map_from_body);
  return message;
}

MapAlignment FromProto(const v1::MapAlignment& message) {
  return {message.epoch(), FromProto(message.world_from_body()),
          FromProto(message.map_from_body())};
}

Parcel Pack(const OdometryUpdate& update) {
  v1::OdometryUpdate message;
  if (update.image_time) message.set_image_ns(*update.image_time);
  for (const KeyframeDeparture& one : update.departures) Write(one, *message.add_departures());
  if (update.frame) Write(*update.frame, *message.mutable_frame());
  return {message.SerializeAsString()};
}

std::variant<StreamStart, OdometryUpdate> UnpackOdometry(const Parcel& parcel) {
  v1::OdometryUpdate message;
  if (!message.ParseFromString(parcel.payload)) throw InputError("received a damaged message");
  if (message.has_start()) return UnpackStart(parcel);
  OdometryUpdate update;
  if (message.has_image_ns()) update.image_time = message.image_ns();
  for (const v1::KeyframeDeparture& one : message.departures())
    update.departures.push_back(Read(one));
  if (message.has_frame()) update.frame = Read(message.frame());
  return update;
}

}  // namespace otolith
