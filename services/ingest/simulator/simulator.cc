#include "services/ingest/simulator/simulator.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/simulator/simulated_wheels.h"

namespace otolith::ingest {
namespace {

SimulatorSettings ForMode(SimulatorSettings settings, const SourceOptions& options) {
  settings.gnss |= options.mode == Mode::kImuGnss;
  if (options.mode == Mode::kMultiImu && settings.cameras == 2) settings.cameras = 4;
  return settings;
}

// What the pipeline is told of the rig.
Rig AsGiven(const Rig& whole, const GivenCalibration& given, const SensorChoice& choice) {
  Rig rig = whole;
  rig.cameras.clear();
  for (const int number : choice.cameras) rig.cameras.push_back(whole.cameras.at(number));
  const std::vector<Camera> cameras = given.CamerasFor(choice);
  const Pose frame =
      given.on_imu || cameras.empty() ? Pose{} : rig.cameras.front().body_from_camera;
  for (size_t i = 0; i < cameras.size(); ++i) {
    const Camera& camera = cameras[i];
    if (camera.width != rig.cameras[i].width || camera.height != rig.cameras[i].height) {
      throw InputError("the calibration's resolution is not simulator.width by simulator.height");
    }
    rig.cameras[i].lens = camera.lens;
    rig.cameras[i].readout_s = camera.readout_s;
    if (!camera.mask.view.empty()) rig.cameras[i].mask = camera.mask;
    rig.cameras[i].body_from_camera = frame * camera.body_from_camera;
  }
  rig.time_offset_s = given.TimeOffsetFor(choice);
  rig.names = given.NamesFor(choice);
  rig.camera_rotation_unknown = choice.camera_rotation_unknown;
  if (choice.has_imu()) rig.imu_axes = given.imu_axes;
  if (given.imu_noise) rig.imu_noise = given.imu_noise;
  if (given.imu_from_wheel && rig.body_from_wheel) rig.body_from_wheel = given.imu_from_wheel;
  if (!choice.has_imu()) {
    CheckArrangement(rig.cameras, false, "demo");
    rig.imu_noise.reset();
    rig.body_from_wheel.reset();
    rig.Rebase(Inverse(rig.cameras.front().body_from_camera));
  }
  return rig;
}

}  // namespace

Simulator::Simulator(const SimulatorSettings& settings, const SourceOptions& options)
    : settings_(ForMode(settings, options)),
      true_rig_(TrueRig(settings_)),
      frame_period_(kSecond / settings.camera_rate_hz),
      imu_period_(kSecond / settings.imu_rate_hz),
      end_(kStart + FromSeconds(settings.duration_s) / frame_period_ * frame_period_),
      flight_(settings),
      scene_(settings.seed),
      imu_(settings.seed, true_rig_.imu_noise.value(), imu_period_) {
  std::vector<int> present(settings_.cameras);
  std::iota(present.begin(), present.end(), 0);
  const GivenCalibration given = ReadCalibrationFiles(options.calibration);
  const SensorChoice choice = given.Choose(options, present, true);
  rig_ = AsGiven(Miscalibrated(true_rig_, settings_), given, choice);
  camera_numbers_ = choice.cameras;
  schedule_ = options.ScheduleFor(rig_);
  for (const int number : camera_numbers_)
    renderers_.emplace_back(true_rig_.cameras[number], 2 * settings.seed + number);
  frame_time_ = FrameFrom(kStart);
  for (Nanoseconds time = frame_time_; time < end_; time = FrameFrom(time + frame_period_))
    ++frame_count_;
  if (renderers_.empty()) ticks_.Add(kStart, end_ - imu_period_);
  readings_.Add(SimulatedFixes(settings_, true_rig_, kStart));
  if (rig_.body_from_wheel) AddWheels(true_rig_.body_from_wheel.value());
}

void Simulator::AddWheels(const Pose& body_from_wheel) {
  SimulatedWheels wheels(settings_, body_from_wheel, kStart);
  readings_.Add(wheels);
  const Nanoseconds offset = FromSeconds(rig_.time_offset_s);
  const auto next_sample = [&]() -> std::optional<Nanoseconds> {
    const std::optional<WheelSample> sample = wheels.Next();
    return sample ? std::optional(sample->time - offset) : std::nullopt;
  };
  Nanoseconds time = frame_time_;
  const auto next_frame = [&]() -> std::optional<Nanoseconds> {
    if (time >= end_) return std::nullopt;
    return StampOf(std::exchange(time, FrameFrom(time + frame_period_)));
  };
  ticks_.AddInSilences(next_frame, next_sample, end_ - offset);
}

void Simulator::SkipFramesThrough(Nanoseconds time) {
  ticks_.SkipThrough(time);
  for (; frame_time_ < end_ && StampOf(frame_time_) <= time;
       frame_time_ = FrameFrom(frame_time_ + frame_period_)) {
    --frame_count_;
    schedule_.Choose(StampOf(frame_time_));
    SkipRendering();
  }
}

void Simulator::SkipRendering() {
  for (int camera = 0; camera < std::ssize(renderers_); ++camera) {
    if (!IsMissing(camera, ToSeconds(frame_time_ - kStart))) renderers_[camera].Skip();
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
  if (frame_time_ >= end_) return ticks_.NextBefore(std::nullopt);
  ImageFrame frame{StampOf(frame_time_)};
  if (std::optional<ImageFrame> tick = ticks_.NextBefore(frame.time)) return tick;
  frame.stale = !schedule_.Choose(frame.time);
  if (frame.stale) {
    SkipRendering();
  } else {
    for (int camera = 0; camera < std::ssize(renderers_); ++camera)
      frame.images.push_back(Render(camera, ToSeconds(frame_time_ - kStart)));
  }
  frame_time_ = FrameFrom(frame_time_ + frame_period_);
  return frame;
}

Nanoseconds Simulator::FrameFrom(Nanoseconds time) const {
  for (; time < end_; time += frame_period_) {
    for (int camera = 0; camera < std::ssize(camera_numbers_); ++camera) {
      if (!IsMissing(camera, ToSeconds(time - kStart))) return time;
    }
  }
  return end_;
}

bool Simulator::IsMissing(int camera, double seconds) const {
  const int number = camera_numbers_[camera];
  if (number > kRight) return false;
  return settings_.Has(Trouble::kPairMissing, seconds) ||
         settings_.Has(number == kLeft ? Trouble::kLeftMissing : Trouble::kRightMissing, seconds);
}

Image Simulator::Render(int camera, double seconds) {
  const auto has = [&](Trouble trouble) { return settings_.Has(trouble, seconds); };
  if (IsMissing(camera, seconds)) return {};
  const int number = camera_numbers_[camera];

  // Each camera's automatic exposure goes its own way.
  Renderer::Shot shot{.gain = static_cast<float>(1 + 0.15 * std::sin(1.3 * seconds + 2 * number))};
  if (has(Trouble::kDarkness) || (number == kLeft && has(Trouble::kLeftCovered))) shot = {0, 5};
  if (has(Trouble::kBlankWall)) shot = {0, 140};
  const Pose body = flight_.WorldFromBody(seconds);
  if (settings_.bumper) shot.panels.push_back({body * Bumper().pose, Bumper().half_size});
  if (has(Trouble::kMovingObject)) {
    // It keeps ahead of the robot, and fills most of the view as it crosses.
    const double across = 1 - 2 * (seconds - settings_.trouble_start_s) / settings_.trouble_s;
    shot.panels.push_back({body * Pose{{1.5, 1.5 * across, 0}}, {0.9, 1.5}});
  }
  if (settings_.readout_s != 0)
    shot.body_at_row = [&](double row) {
      return flight_.WorldFromBody(seconds + row * settings_.readout_s);
    };
  return renderers_[camera].Render(scene_, body, shot);
}

void Simulator::VisitGroundTruth(const PoseVisitor& visit) {
  for (Nanoseconds time = kStart; time <= end_; time += SimulatedImu::kPeriod) {
    const Pose imu = flight_.WorldFromBody(ToSeconds(time - kStart));
    visit({time, rig_.has_imu()
                     ? imu
                     : imu * true_rig_.cameras[camera_numbers_.front()].body_from_camera});
  }
}

}  // namespace otolith::ingest
