#include "tools/check/inspection.h"

#include <fmt/core.h>

#include "tools/check/accelerometer_check.h"
#include "tools/check/camera_checks.h"
#include "tools/check/wheel_check.h"

namespace otolith::check {
namespace {

void CountData(const Rig& rig, const ingest::Survey& survey, Report& report) {
  const auto count = [&](const ingest::Survey::Stream& stream, const char* what, const char* fix) {
    if (stream.count == 0)
      return report.Add(
          {what, Finding::Weight::kFatal, fmt::format("there are no usable {}", what), fix});
    report.facts.push_back(fmt::format("{} {} at {:.1f} Hz over {:.1f} s", stream.count, what,
                                       stream.RateHz(), ToSeconds(stream.last - stream.first)));
  };
  if (!rig.cameras.empty()) count(survey.frames(), "frames", "the IMU must cover their times");
  if (rig.has_imu()) count(survey.samples(), "IMU samples", "they must be on the cameras' clock");
  if (survey.wheel_samples().count > 0) count(survey.wheel_samples(), "wheel samples", "");
  if (survey.fixes() > 0) report.facts.push_back(fmt::format("{} fixes", survey.fixes()));
  if (survey.fixes() == 0 && rig.cameras.empty())
    report.Add({"fixes", Finding::Weight::kFatal, "there are no usable fixes",
                "a rig without cameras needs GNSS or an INS"});
}

void CheckCoverage(const ingest::Survey& survey, std::uint64_t uncovered, Report& report) {
  constexpr double kLeastImuRateHz = 15;
  const std::uint64_t frames = survey.frames().count;
  if (uncovered > 0)
    report.facts.push_back(fmt::format("{} more frames lie outside the IMU's time", uncovered));
  if (uncovered > frames)
    report.Add({"coverage", Finding::Weight::kFatal, "the IMU covers fewer than half of the frames",
                "check that its log is whole, and on the cameras' clock"});
  if (const double rate = survey.samples().RateHz(); rate > 0 && rate < kLeastImuRateHz)
    report.Add({"rate", Finding::Weight::kWarning,
                fmt::format("the IMU has only {:.1f} samples a second", rate),
                "record it at 100 Hz or more"});
}

}  // namespace

void Inspect(const Rig& rig, const Settings& settings, const ingest::SkipLog& log,
             const std::function<void(ingest::Sink&)>& play, Report& report) {
  Evidence evidence(rig, settings.tracker);
  ingest::Survey survey(
      rig, [&](const Finding& finding) { report.Add(finding); }, evidence);
  play(survey);
  survey.Finish();
  CountData(rig, survey, report);
  CheckCoverage(survey, log.frames_without_imu(), report);
  std::optional<MendedMotion> mended;
  if (rig.cameras.empty()) {
    report.facts.emplace_back("without a camera, the IMU's axes cannot be checked");
  } else {
    mended = CheckCameras(rig, settings, evidence, survey.frames().count, report);
  }
  const bool has_gravity =
      std::ranges::count(report.findings, "acceleration", &Finding::topic) == 0;
  if (mended && has_gravity) CheckAccelerometer(*mended, report);
  if (rig.body_from_wheel) {
    CheckWheels(*rig.body_from_wheel, evidence.wheel_samples, evidence.samples,
                mended ? std::span<const Turn>(mended->turns) : std::span<const Turn>(), report);
  }
}

}  // namespace otolith::check
