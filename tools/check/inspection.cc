#include "tools/check/inspection.h"

#include <fmt/core.h>

#include "tools/check/accelerometer_check.h"
#include "tools/check/gyro_check.h"
#include "tools/check/stereo_check.h"

namespace otolith::check {
namespace {

// What the costly checks need, from the start of a source, so that its length does not matter.
class Evidence final : public ingest::Sink {
 public:
  Evidence(const Rig& rig, const TrackerSettings& settings) {
    if (!rig.cameras.empty()) meter.emplace(rig.cameras[kLeft], settings);
  }

  void OnImu(const std::vector<ImuSample>& batch) override {
    for (const ImuSample& sample : batch) {
      if (IsEarly(sample.time)) samples.push_back(sample);
    }
  }

  void OnFix(const Fix& /*fix*/) override {}

  void OnFrame(const ImageFrame& frame) override {
    constexpr size_t kMostPairs = 10;
    constexpr Nanoseconds kPairSpacing = 2 * kSecond;
    paired += frame.Has(kLeft) && frame.Has(kRight) ? 1 : 0;
    if (!meter || !frame.Has(kLeft) || !IsEarly(frame.time)) return;
    meter->Add(frame.time, frame.images[kLeft]);
    const bool due = pairs.empty() || frame.time - pairs.back().time >= kPairSpacing;
    if (frame.Has(kRight) && due && pairs.size() < kMostPairs) pairs.push_back(frame);
  }

  std::optional<TurnMeter> meter;
  std::vector<ImuSample> samples;
  std::vector<ImageFrame> pairs;
  std::uint64_t paired = 0;  // Of all frames.

 private:
  bool IsEarly(Nanoseconds time) const {
    constexpr Nanoseconds kStudied = 120 * kSecond;
    return samples.empty() || time - samples.front().time <= kStudied;
  }
};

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
  if (survey.fixes() > 0) report.facts.push_back(fmt::format("{} fixes", survey.fixes()));
  if (survey.fixes() == 0 && rig.cameras.empty())
    report.Add({"fixes", Finding::Weight::kFatal, "there are no usable fixes",
                "a rig without cameras needs GNSS or an INS"});
}

void CheckCoverage(const Rig& rig, const ingest::Survey& survey, std::uint64_t uncovered,
                   std::uint64_t paired, Report& report) {
  constexpr double kLeastImuRateHz = 15;
  const std::uint64_t frames = survey.frames().count;
  if (uncovered > 0)
    report.facts.push_back(fmt::format("{} more frames lie outside the IMU's time", uncovered));
  if (uncovered > frames)
    report.Add({"coverage", Finding::Weight::kFatal, "the IMU covers fewer than half of the frames",
                "check that its log is whole, and on the cameras' clock"});
  if (rig.is_stereo() && 2 * paired < frames) {
    report.Add(
        {"pairs", Finding::Weight::kFatal,
         fmt::format("only {} of {} frames have both cameras' images", paired, frames),
         "trigger the cameras together and stamp them within 1 ms, or give --mode mono-imu"});
  }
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
  CheckCoverage(rig, survey, log.frames_without_imu(), evidence.paired, report);
  if (!evidence.meter) {
    report.facts.emplace_back("without a camera, the IMU's axes cannot be checked");
    return;
  }

  const std::vector<Turn>& turns = evidence.meter->turns();
  if (evidence.meter->blind() > std::ssize(turns)) {
    report.Add({"blind", turns.empty() ? Finding::Weight::kFatal : Finding::Weight::kWarning,
                "most images have too few corners that can be followed",
                "look at their exposure, focus and blur, and at the mask"});
  }
  if (rig.has_imu()) {
    const auto mended =
        CheckGyro(rig, settings.estimator, turns, std::move(evidence.samples), report);
    const bool has_gravity =
        std::ranges::count(report.findings, "acceleration", &Finding::topic) == 0;
    if (mended && has_gravity) CheckAccelerometer(*mended, report);
  }
  if (rig.is_stereo()) CheckStereo(rig, settings, evidence.pairs, report);
}

}  // namespace otolith::check
