#include "services/ingest/survey.h"

#include <fmt/core.h>

#include "common/geometry/median.h"

namespace otolith::ingest {

Survey::Survey(const Rig& rig, Report report, Sink& next)
    : has_imu_(rig.has_imu()),
      has_cameras_(!rig.cameras.empty()),
      report_(std::move(report)),
      next_(next) {
  if (rig.imu_noise) JudgeNoise(*rig.imu_noise);
  if (has_imu_ && has_cameras_) JudgeLever(rig.cameras.front());
}

void Survey::OnImu(const std::vector<ImuSample>& samples) {
  constexpr Nanoseconds kBlockLength = 2 * kSecond;
  next_.OnImu(samples);
  if (!has_imu_) return;
  for (const ImuSample& sample : samples) {
    Step(sample.time, "IMU samples", samples_);
    if (block_.count++ == 0) block_.begin = sample.time;
    block_.force += sample.accel;
    block_.force_size += sample.accel.norm();
    block_.rate_size += sample.gyro.norm();
    if (sample.time - block_.begin >= kBlockLength) JudgeBlock();
  }
}

void Survey::OnReading(const Reading& reading) {
  next_.OnReading(reading);
  if (const auto* fix = std::get_if<Fix>(&reading)) {
    fixes_ += fix->position || fix->attitude ? 1 : 0;
  } else {
    Step(TimeOf(reading), "wheel samples", wheel_samples_);
  }
}

void Survey::OnFrame(const ImageFrame& frame) {
  next_.OnFrame(frame);
  if ((frame.stale || !frame.images.empty()) && !dropping_) Step(frame.time, "frames", frames_);
}

void Survey::OnPace(double decode_ms, std::uint32_t dropped) {
  next_.OnPace(decode_ms, dropped);
  dropping_ |= dropped > 0;
}

void Survey::Finish() {
  if (!force_judged_ && block_.count > 0) JudgeBlock();
}

// The ranges reach from navigation-grade parts to the cheapest ones with a wide allowance.
void Survey::JudgeNoise(const ImuNoise& noise) {
  const auto judge = [&](double value, double least, double most, const char* name,
                         const char* unit) {
    if (value >= least && value <= most) return;
    report_(
        {fmt::format("noise of {}", name), Finding::Weight::kFatal,
         fmt::format("the {} is {:.3g} {}, which is implausible noise: IMUs have from {:g} to {:g}",
                     name, value, unit, least, most),
         "take the continuous-time density from the data sheet or an Allan plot, in that unit; "
         "it is not a variance, or the sigma of one sample"});
  };
  judge(noise.gyro_density, 1e-6, 2e-2, "gyroscope's noise density", "rad/s/sqrt(Hz)");
  judge(noise.accel_density, 2e-5, 0.15, "accelerometer's noise density", "m/s^2/sqrt(Hz)");
  judge(noise.gyro_random_walk, 1e-9, 1e-2, "gyroscope's random walk", "rad/s^2/sqrt(Hz)");
  judge(noise.accel_random_walk, 1e-7, 0.2, "accelerometer's random walk", "m/s^3/sqrt(Hz)");
}

void Survey::JudgeLever(const Camera& camera) {
  constexpr double kLongestLever = 5;
  const double metres = camera.body_from_camera.position.norm();
  if (metres <= kLongestLever) return;
  report_({"lever", Finding::Weight::kWarning,
           fmt::format("the first camera is {:.3g} m from the IMU", metres),
           "check that the translations are in metres"});
}

void Survey::JudgeBlock() {
  constexpr double kFastestTurn = 7;  // rad/s. Few robots keep that up for seconds.
  const Block block = std::exchange(block_, {});
  if (!std::exchange(force_judged_, true))
    JudgeForce(block.force_size / block.count, block.force.norm() / block.count);
  const double rate = block.rate_size / block.count;
  if (rate == 0 && block.count > 1 && !std::exchange(rate_doubted_, true))
    report_({"gyro", Finding::Weight::kWarning, "the gyro reads exactly 0, which no real one does",
             "check that its driver fills in the angular velocity"});
  if (rate > kFastestTurn && !std::exchange(rate_doubted_, true)) {
    // With a camera, `check` has the images to decide it.
    report_({"degrees", has_cameras_ ? Finding::Weight::kWarning : Finding::Weight::kFatal,
             fmt::format("the gyro reads {:.3g} rad/s for seconds on end, so its rates seem to be "
                         "in degrees per second",
                         rate),
             "multiply them by pi/180, or set ingest.gyro_unit=deg/s"});
  }
}

// Of the specific force: its mean size, and the size of its mean.
void Survey::JudgeForce(double size, double steady) {
  if (size > 0.65 * kGravity && size < 2.5 * kGravity) return;
  Finding finding{"acceleration", Finding::Weight::kFatal};
  const std::string seen = fmt::format(
      "the accelerometer reads {:.3g} on average, where gravity gives 9.81 m/s^2", size);
  if (std::abs(size - 1) < 0.3 && steady > 0.75 * size) {
    finding.fault = seen + ": the acceleration is in g";
    finding.fix = "multiply it by 9.80665, or set ingest.accel_unit=g";
  } else if (size < kGravity) {
    finding.fault = seen + ": it has gravity removed";
    finding.fix = "record the raw specific force, not the driver's linear acceleration";
  } else {
    finding.fault = seen + ": its unit is another, such as mg or raw counts";
    finding.fix = "convert it to m/s^2 or, for mg, set ingest.accel_unit=mg";
  }
  report_(finding);
}

void Survey::Step(Nanoseconds time, const char* what, Stream& stream) {
  constexpr size_t kStepsForPeriod = 9;
  const Nanoseconds from = std::exchange(stream.last, time);
  if (stream.count++ == 0) {
    stream.first = time;
  } else if (stream.period > 0) {
    JudgeStep(from, time - from, what, stream);
  } else if (stream.early_steps.push_back(time - from);
             stream.early_steps.size() == kStepsForPeriod) {
    stream.period = Median(stream.early_steps);
    Nanoseconds begin = stream.first;
    for (const Nanoseconds step : stream.early_steps)
      JudgeStep(std::exchange(begin, begin + step), step, what, stream);
  }
}

// A few missing items do no harm, and most recordings have some.
void Survey::JudgeStep(Nanoseconds from, Nanoseconds step, const char* what, Stream& stream) {
  constexpr int kMostReports = 5;
  constexpr Nanoseconds kHarmless = 30 * kSecond / 1000;
  if (step <= kHarmless || step / 9 <= stream.period / 2 || ++stream.gaps > kMostReports) return;
  report_({fmt::format("gap {} in {}", stream.gaps, what), Finding::Weight::kWarning,
           fmt::format("there is a gap of {:.3g} s in the {}, {:.2f} s after the first, at {} s{}",
                       ToSeconds(step), what, ToSeconds(from - stream.first), FormatSeconds(from),
                       stream.gaps == kMostReports ? " (later gaps are not reported)" : ""),
           "it is bridged, at a cost in accuracy; look for a full queue in the driver or the "
           "recorder"});
}

}  // namespace otolith::ingest
