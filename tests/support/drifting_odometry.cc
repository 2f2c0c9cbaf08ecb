#include "tests/support/drifting_odometry.h"

#include "services/ingest/simulator/simulated_rig.h"

namespace otolith::testing {

DriftingOdometry::DriftingOdometry(const DriftOptions& options)
    : options_(options),
      rig_(ingest::TrueRig(options.simulator)),
      scene_(options.simulator.seed),
      flight_(options.simulator),
      renderer_(rig_.cameras[0], options.simulator.seed),
      time_(FromSeconds(options.first_s)) {}

DriftingOdometry::Step DriftingOdometry::Next() {
  constexpr size_t kWindow = 4;
  const Pose truth = RoomFromBody(time_);
  Step step{{time_}, {time_, {renderer_.Render(scene_, truth, {})}}};
  OdometryFrame& frame = step.update.frame.emplace(time_, options_.epoch);
  const KeyframeFactors& factors = frame.keyframe.emplace(Arrival(truth, frame)).factors;
  const mapper::View view =
      mapper::Describe({step.images, factors.exposure, factors.tilt.value().up, rig_.cameras});
  window_.push_back({time_, factors, Track(truth, view)});
  if (window_.size() > kWindow) {
    step.update.departures = {window_.front()};
    window_.pop_front();
  }
  time_ += FromSeconds(kPeriod);
  return step;
}

void DriftingOdometry::Feed(mapper::Mapper& mapper, double seconds) {
  mapper.Begin(rig_);
  for (const Nanoseconds end = time_ + FromSeconds(seconds); time_ < end;) {
    const Step step = Next();
    mapper.Add(step.update, step.images);
  }
  mapper.Add({.departures = {window_.begin(), window_.end()}}, {});
  window_.clear();
}

KeyframeArrival DriftingOdometry::Arrival(const Pose& room_from_body, OdometryFrame& frame) {
  const Eigen::Vector3d up = room_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ();
  KeyframeArrival arrival{.factors = {.tilt = Tilt{up, 0.1 * kDegree}, .exposure = {rig_}},
                          .stays = true};
  frame.world_from_body = {.rotation = YawPart(room_from_body.rotation).conjugate() *
                                       room_from_body.rotation};
  if (world_from_last_) {
    const Nanoseconds last = time_ - FromSeconds(kPeriod);
    Pose step = Inverse(RoomFromBody(last)) * room_from_body;
    step.rotation *= Exp(options_.turn_per_metre * step.position.norm() * up);
    frame.world_from_body = *world_from_last_ * step;
    frame.reference = {last, step};
    arrival.factors.reference_from_body = {step, IsotropicCovariance(0.003, 0.1 * kDegree)};
  }
  world_from_last_ = frame.world_from_body;
  arrival.world_from_body = {frame.world_from_body};
  if (options_.enu_from_room)
    arrival.global = {
        kOrigin, {*options_.enu_from_room * room_from_body, IsotropicCovariance(0.1, kDegree)}};
  return arrival;
}

std::vector<KeyframeLandmark> DriftingOdometry::Track(const Pose& room_from_body,
                                                      const mapper::View& view) {
  constexpr size_t kTracks = 120;
  const auto pixel_of = [&](const Eigen::Vector3d& point, int camera) {
    return mapper::PixelOf(Inverse(room_from_body) * point, rig_.cameras[camera]);
  };
  std::erase_if(landmarks_, [&](const auto& entry) { return !pixel_of(entry.second, 0); });
  const Eigen::Vector3d origin = room_from_body * rig_.cameras[0].body_from_camera.position;
  for (const mapper::CameraView& camera : view.cameras) {
    constexpr Eigen::Index kStride = 101;  // A prime, which spreads the new ones over the image.
    for (Eigen::Index i = 0; i < camera.directions.cols() && landmarks_.size() < kTracks; ++i) {
      const Eigen::Vector3f ray = room_from_body.rotation.cast<float>() *
                                  camera.directions.col(i * kStride % camera.directions.cols());
      landmarks_[next_landmark_++] =
          origin + (scene_.Distance(origin.cast<float>(), ray) * ray).cast<double>();
    }
  }
  std::vector<KeyframeLandmark> seen;
  for (const auto& [id, point] : landmarks_) {
    seen.push_back({id, Inverse(room_from_body) * point, 0.02});
    for (int camera = 0; camera < std::ssize(rig_.cameras); ++camera) {
      if (const auto pixel = pixel_of(point, camera))
        seen.back().pixels.push_back({camera, pixel->cast<float>()});
    }
  }
  return seen;
}

}  // namespace otolith::testing
