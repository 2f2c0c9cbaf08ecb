#include "tests/support/synthetic_flight.h"

#include <algorithm>
#include <map>

#include "services/ingest/simulator/simulator.h"

namespace otolith::testing {
namespace {

// Follows points of the scene until they leave the view, or are lost by chance.
class PointTracker {
 public:
  PointTracker(const Rig& rig, const FlightOptions& options)
      : rig_(rig),
        options_(options),
        scene_(options.seed),
        random_(options.seed, ingest::Random::Stream::kPixels) {}

  std::vector<Track> See(const ingest::Flight& flight, double seconds) {
    const Pose world_from_body = flight.WorldFromBody(seconds);
    std::erase_if(points_, [&](const auto& point) {
      return !Project(kLeft, world_from_body, point.second) ||
             random_.Uniform(0, 1) < options_.loss_per_frame;
    });
    while (std::ssize(points_) < options_.tracks) points_[next_id_++] = NewPoint(world_from_body);

    std::vector<Track> tracks;
    for (const auto& [id, point] : points_) {
      tracks.push_back({id});
      for (const int camera : {kLeft, kRight}) {
        std::optional<Eigen::Vector2d> pixel = Project(camera, world_from_body, point);
        for (int round = 0; round < 2 && pixel && options_.readout_s != 0; ++round) {
          const double delay =
              options_.readout_s * rig_.cameras[camera].RowOf(pixel->cast<float>());
          pixel = Project(camera, flight.WorldFromBody(seconds + delay), point);
        }
        if (pixel) tracks.back().pixels[camera] = Disturb(*pixel);
      }
    }
    return tracks;
  }

 private:
  std::optional<Eigen::Vector2d> Project(int index, const Pose& world_from_body,
                                         const Eigen::Vector3d& point) const {
    const Camera& camera = rig_.cameras[index];
    const auto pixel =
        camera.lens->Project(Inverse(world_from_body * camera.body_from_camera) * point);
    const bool inside =
        pixel && pixel->minCoeff() > 0 && pixel->x() < camera.width && pixel->y() < camera.height;
    return inside ? pixel : std::nullopt;
  }

  Eigen::Vector3d NewPoint(const Pose& world_from_body) {
    const Camera& camera = rig_.cameras[kLeft];
    const Pose world_from_camera = world_from_body * camera.body_from_camera;
    const Eigen::Vector2d pixel{random_.Uniform(5, camera.width - 5),
                                random_.Uniform(5, camera.height - 5)};
    const Eigen::Vector3d ray = world_from_camera.rotation * camera.lens->Unproject(pixel).value();
    const double distance =
        scene_.Distance(world_from_camera.position.cast<float>(), ray.cast<float>());
    return world_from_camera.position + distance * ray;
  }

  Eigen::Vector2f Disturb(const Eigen::Vector2d& pixel) {
    const double sigma = random_.Uniform(0, 1) < options_.outlier_share ? 20 : options_.pixel_sigma;
    return (pixel + random_.NormalVector(sigma).head<2>()).cast<float>();
  }

  const Rig& rig_;
  FlightOptions options_;
  ingest::Scene scene_;
  ingest::Random random_;
  std::map<TrackId, Eigen::Vector3d> points_;
  TrackId next_id_ = 0;
};

}  // namespace

SyntheticFlight::SyntheticFlight(const FlightOptions& options)
    : TrackedFlight{ingest::SimulatedRig(752, 480)},
      pixel_sigma(options.pixel_sigma),
      path(options.seed, options.rest_s) {
  ingest::SimulatedImu sensor(options.seed, rig.imu_noise.value());
  PointTracker tracker(rig, options);
  for (Nanoseconds time = 0; time <= FromSeconds(options.seconds);
       time += ingest::SimulatedImu::kPeriod) {
    const double seconds = ToSeconds(time);
    ImuSample ideal = path.IdealImu(seconds);
    ideal.time = time;
    imu.Add(sensor.Measure(ideal));
    if (time % options.frame_period != 0) continue;
    truth.push_back(TruthAt(time));
    poses.push_back({time, truth.back().world_from_body});
    frames.push_back({time, tracker.See(path, seconds)});
  }
}

EstimatorSettings SyntheticFlight::TrueNoise() const {
  return {.pixel_sigma_px = pixel_sigma,
          .outlier_px = 5 * pixel_sigma,
          .gyro_noise_scale = 1,
          .accel_noise_scale = 1,
          .mono_noise_scale = 1,
          .bias_walk_scale = 1};
}

estimator::NavState SyntheticFlight::TruthAt(Nanoseconds time) const {
  return {time, path.WorldFromBody(ToSeconds(time)), path.Velocity(ToSeconds(time))};
}

}  // namespace otolith::testing
