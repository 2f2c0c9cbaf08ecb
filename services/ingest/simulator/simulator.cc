#include "services/ingest/simulator/simulator.h"

#include <cmath>
#include <utility>

#include "services/ingest/calibration/calibration_files.h"

namespace otolith::ingest {
namespace {

SimulatorSettings ForMode(SimulatorSettings settings, const SourceOptions& options) {
  settings.gnss |= options.mode == Mode::kImuGnss;
  return settings;
}

// What the pipeline is told of the rig.
Rig AsGiven(Rig rig, const SourceOptions& options) {
  GivenCalibration given = ReadCalibrationFiles(options.calibration);
  const Mode mode = options.mode.value_or(given.Narrow(Mode::kStereoImu));
  given.cameras = given.CamerasFor(mode, options.camera_rotation_unknown);
  rig.cameras.resize(CamerasOf(mode));
  const Pose frame =
      given.on_imu || given.cameras.empty() ? Pose{} : rig.cameras[kLeft].body_from_camera;
  for (size_t i = 0; i < given.cameras.size(); ++i) {
    const Camera& camera = given.cameras[i];
    if (camera.width != rig.cameras[i].width || camera.height != rig.cameras[i].height) {
      throw InputError("the calibration's resolution is not simulator.width by simulator.height");
    }
    rig.cameras[i].lens = camera.lens;
    rig.cameras[i].body_from_camera = frame * camera.body_from_camera;
  }
  rig.time_offset_s = given.time_offset_s;
  rig.camera_rotation_unknown = options.camera_rotation_unknown;
  if (given.imu_noise) rig.imu_noise = given.imu_noise;
  if (mode == Mode::kStereo) {
    rig.imu_noise.reset();
    rig.Rebase(Inverse(rig.cameras[kLeft].body_from_camera));
  }
  return rig;
}

}  // namespace

Simulator::Simulator(const SimulatorSettings& settings, const SourceOptions& options)
    : settings_(ForMode(settings, options)),
      true_rig_(TrueRig(settings_)),
      rig_(AsGiven(Miscalibrated(true_rig_, settings_), options)),
      frame_period_(kSecond / settings.camera_rate_hz),
      imu_period_(kSecond / settings.imu_rate_hz),
      frame_count_(FromSeconds(settings.duration_s) / frame_period_),
      end_(kStart + frame_count_ * frame_period_),
      flight_(settings),
      scene_(settings.seed),
      imu_(settings.seed, true_rig_.imu_noise.value(), imu_period_),
      fixes_(settings_, true_rig_, kStart) {
  for (int camera = 0; camera < std::ssize(rig_.cameras); ++camera) {
    renderers_.emplace_back(true_rig_.cameras[camera], 2 * settings.seed + camera);
  }
  if (renderers_.empty()) ticks_.emplace(kStart, end_ - imu_period_);
}

void Simulator::SkipFramesThrough(Nanoseconds time) {
  if (ticks_) return ticks_->SkipThrough(time);
  for (; frame_time_ < end_ && NextStamp() <= time; frame_time_ += frame_period_) {
    --frame_count_;
    for (int camera = 0; camera < std::ssize(renderers_); ++camera) {
      if (!IsMissing(camera, ToSeconds(frame_time_ - kStart))) renderers_[camera].Skip();
    }
  }
}

std::optional<ImuSample> Simulator::NextImu() {
  constexpr double kShortRange = 9.95;  // m/s^2, so that every climb goes past it.
  for (; rig_.has_imu() && imu_time_ <= end_; imu_time_ += imu_period_) {
    const double seconds = ToSeconds(imu_time_ - kStart);
    ImuSample sample = imu_.Measure(flight_.IdealImu(seconds));
    if (settings_.Has(Trouble::kImuGap, seconds)) continue;
    if (settings_.Has(Trouble::kSaturation, seconds))
      sample.accel = sample.accel.cwiseMin(kShortRange);
    if (settings_.Has(Trouble::kImuFault, seconds))
      sample = {0, sample.gyro + Eigen::Vector3d(1, -1, 0.5), -sample.accel};
    sample.time = std::exchange(imu_time_, imu_time_ + imu_period_);
    return sample;
  }
  return std::nullopt;
}

std::optional<ImageFrame> Simulator::NextFrame() {
  if (ticks_) return ticks_->Next();
  for (; frame_time_ < end_; frame_time_ += frame_period_) {
    ImageFrame frame{NextStamp()};
    for (int camera = 0; camera < std::ssize(renderers_); ++camera)
      frame.images.push_back(Render(camera, ToSeconds(frame_time_ - kStart)));
    if (!frame.Has(kLeft) && !frame.Has(kRight)) continue;
    frame_time_ += frame_period_;
    return frame;
  }
  return std::nullopt;
}

bool Simulator::IsMissing(int camera, double seconds) const {
  return settings_.Has(camera == kLeft ? Trouble::kLeftMissing : Trouble::kRightMissing, seconds);
}

Image Simulator::Render(int camera, double seconds) {
  const auto has = [&](Trouble trouble) { return settings_.Has(trouble, seconds); };
  if (IsMissing(camera, seconds)) return {};

  // Each camera's automatic exposure goes its own way.
  Renderer::Shot shot{.gain = static_cast<float>(1 + 0.15 * std::sin(1.3 * seconds + 2 * camera))};
  if (has(Trouble::kDarkness) || (camera == kLeft && has(Trouble::kLeftCovered))) shot = {0, 5};
  if (has(Trouble::kBlankWall)) shot = {0, 140};
  const Pose body = flight_.WorldFromBody(seconds);
  if (settings_.bumper) shot.panels.push_back({body * Bumper().pose, Bumper().half_size});
  if (has(Trouble::kMovingObject)) {
    // It keeps ahead of the robot, and fills most of the view as it crosses.
    const double across = 1 - 2 * (seconds - settings_.trouble_start_s) / settings_.trouble_s;
    shot.panels.push_back({body * Pose{{1.5, 1.5 * across, 0}}, {0.9, 1.5}});
  }
  return renderers_[camera].Render(scene_, body, shot);
}

void Simulator::VisitGroundTruth(const PoseVisitor& visit) {
  for (Nanoseconds time = kStart; time <= end_; time += SimulatedImu::kPeriod) {
    const Pose imu = flight_.WorldFromBody(ToSeconds(time - kStart));
    visit({time, rig_.has_imu() ? imu : imu * true_rig_.cameras[kLeft].body_from_camera});
  }
}

}  // namespace otolith::ingest
