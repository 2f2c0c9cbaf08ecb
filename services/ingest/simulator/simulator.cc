#include "services/ingest/simulator/simulator.h"

#include <array>
#include <cmath>
#include <numbers>

#include "common/camera/pinhole_radtan.h"

namespace otolith::ingest {

Rig SimulatedRig(int width, int height) {
  constexpr double kQuarterTurn = std::numbers::pi / 2;
  const Eigen::Quaterniond forward = Exp({0, 0, -kQuarterTurn}) * Exp({-kQuarterTurn, 0, 0});
  const double focal = 0.6 * std::max(width, height);
  Rig rig{.imu_noise = {.gyro_density = 2e-4,
                        .accel_density = 2e-3,
                        .gyro_random_walk = 2e-5,
                        .accel_random_walk = 2e-3}};
  for (const double side : {1.0, -1.0}) {
    // The two differ a little in every respect, as real cameras do.
    const std::array parameters{focal + side,
                                focal + 2 * side,
                                width / 2.0 + 3 * side,
                                height / 2.0 - 2 * side,
                                -0.25,
                                0.06,
                                2e-4 * side,
                                -1e-4};
    rig.cameras.push_back(
        {width,
         height,
         MakeLens(PinholeRadtan::kModel, parameters),
         {{0.05, 0.06 * side, 0.02}, forward * Exp(side * Eigen::Vector3d(0.004, -0.006, 0.003))}});
  }
  return rig;
}

Simulator::Simulator(const SimulatorSettings& settings)
    : rig_(SimulatedRig(settings.width, settings.height)),
      frame_count_(FromSeconds(settings.duration_s) / kFramePeriod),
      end_(kStart + frame_count_ * kFramePeriod),
      flight_(settings.seed, settings.rest_s),
      scene_(settings.seed),
      imu_(settings.seed, rig_.imu_noise) {
  for (const int camera : {kLeft, kRight}) {
    renderers_.emplace_back(rig_.cameras[camera], 2 * settings.seed + camera);
  }
}

void Simulator::SkipFramesThrough(Nanoseconds time) {
  for (; frame_count_ > 0 && frame_time_ <= time; frame_time_ += kFramePeriod) --frame_count_;
}

std::optional<ImuSample> Simulator::NextImu() {
  if (imu_time_ > end_) return std::nullopt;
  ImuSample ideal = flight_.IdealImu(ToSeconds(imu_time_ - kStart));
  ideal.time = imu_time_;
  imu_time_ += SimulatedImu::kPeriod;
  return imu_.Measure(ideal);
}

std::optional<ImageFrame> Simulator::NextFrame() {
  if (frame_time_ >= end_) return std::nullopt;
  ImageFrame frame{frame_time_};
  const double seconds = ToSeconds(frame_time_ - kStart);
  for (const int camera : {kLeft, kRight}) {
    // Each camera's automatic exposure goes its own way.
    const auto gain = static_cast<float>(1 + 0.15 * std::sin(1.3 * seconds + 2 * camera));
    frame.images.push_back(renderers_[camera].Render(scene_, flight_.WorldFromBody(seconds), gain));
  }
  frame_time_ += kFramePeriod;
  return frame;
}

void Simulator::VisitGroundTruth(const PoseVisitor& visit) {
  for (Nanoseconds time = kStart; time <= end_; time += SimulatedImu::kPeriod) {
    visit({time, flight_.WorldFromBody(ToSeconds(time - kStart))});
  }
}

}  // namespace otolith::ingest
