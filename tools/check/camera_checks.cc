#include "tools/check/camera_checks.h"

#include <fmt/core.h>

#include <algorithm>

#include "tools/check/stereo_check.h"

namespace otolith::check {
namespace {

void CheckPresence(const Rig& rig, const Evidence& evidence, std::uint64_t frames, Report& report) {
  if (rig.mode() != Mode::kMultiImu) {
    // With an IMU, a pair may lose a camera for long. One that is hardly ever whole is no pair.
    const std::uint64_t least_paired = rig.has_imu() ? frames / 10 : frames / 2;
    const std::uint64_t paired = evidence.cameras.front().paired;
    if (rig.cameras.size() == 1 || 2 * paired >= frames) return;
    return report.Add(
        {"pairs", paired <= least_paired ? Finding::Weight::kFatal : Finding::Weight::kWarning,
         fmt::format("only {} of {} frames have both cameras' images", paired, frames),
         "trigger the cameras together and stamp them within 1 ms, or give --mode mono-imu"});
  }
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    const std::uint64_t images = evidence.cameras[i].images;
    const std::string name = fmt::format("camera {}", report.camera_numbers[i]);
    report.facts.push_back(
        fmt::format("{} has an image in {} of the {} frames", name, images, frames));
    if (images > 0) continue;
    report.Add({name, Finding::Weight::kWarning, name + " is in no frame",
                "trigger the cameras together and stamp them within 1 ms, name its topic, or "
                "leave it out with --cameras"});
  }
}

// Checks a camera that has no stereo partner, or a pair by its first camera.
std::optional<MendedMotion> CheckView(const Rig& rig, const Settings& settings,
                                      const Evidence& evidence, int first, Report& report) {
  const auto turns_of = [&](int camera) { return evidence.cameras[camera].meter.turns().size(); };
  const int second = evidence.cameras[first].partner.value_or(first);
  const int lead = turns_of(second) > turns_of(first) ? second : first;
  const TurnMeter& meter = evidence.cameras[lead].meter;
  if (meter.blind() > std::ssize(meter.turns())) {
    const bool all_blind = std::ranges::all_of(
        evidence.cameras, [](const CameraEvidence& one) { return one.meter.turns().empty(); });
    report.Add({"blind", all_blind ? Finding::Weight::kFatal : Finding::Weight::kWarning,
                "most images have too few corners that can be followed",
                "look at their exposure, focus and blur, and at the mask"});
  }
  Rig part = rig;
  part.cameras = {rig.cameras[lead]};
  std::optional<MendedMotion> mended;
  if (rig.has_imu())
    mended = CheckGyro(part, settings.estimator, meter.turns(), evidence.samples, report);
  if (second == first) return mended;
  part.cameras = {rig.cameras[first], rig.cameras[second]};
  CheckStereo(part, settings, evidence.cameras[first].stereo, report);
  return mended;
}

// Adds what was found of some cameras, under their name.
void Merge(const Report& part, const std::string& name, Report& report) {
  for (const std::string& fact : part.facts)
    report.facts.push_back(fmt::format("{}: {}", name, fact));
  for (Finding finding : part.findings) {
    // Any camera may confirm what the survey suspected of the gyro's unit.
    if (finding.topic != "degrees") finding.topic += " of " + name;
    finding.fault = name + ": " + finding.fault;
    report.Add(finding);
  }
}

}  // namespace

std::optional<MendedMotion> CheckCameras(const Rig& rig, const Settings& settings,
                                         const Evidence& evidence, std::uint64_t frames,
                                         Report& report) {
  CheckPresence(rig, evidence, frames, report);
  if (rig.mode() != Mode::kMultiImu) return CheckView(rig, settings, evidence, 0, report);
  std::optional<MendedMotion> best;
  for (int first = 0; first < std::ssize(rig.cameras); ++first) {
    const int second = evidence.cameras[first].partner.value_or(first);
    if (second < first || evidence.cameras[first].images + evidence.cameras[second].images == 0)
      continue;
    Report part;
    std::optional<MendedMotion> mended = CheckView(rig, settings, evidence, first, part);
    const std::vector<int>& numbers = report.camera_numbers;
    Merge(part,
          second == first ? fmt::format("camera {}", numbers[first])
                          : fmt::format("cameras {} and {}", numbers[first], numbers[second]),
          report);
    if (mended && (!best || mended->turns.size() > best->turns.size())) best = std::move(mended);
  }
  return best;
}

}  // namespace otolith::check
