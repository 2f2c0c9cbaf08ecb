#include "tools/check/evidence.h"

namespace otolith::check {

Evidence::Evidence(const Rig& rig, const TrackerSettings& settings) {
  for (const Camera& camera : rig.cameras) cameras.push_back({TurnMeter(camera, settings)});
  for (const auto& [first, second] : FindStereoPairs(rig.cameras)) {
    cameras[first].partner = second;
    cameras[second].partner = first;
  }
}

void Evidence::OnImu(const std::vector<ImuSample>& batch) {
  for (const ImuSample& sample : batch) {
    if (IsEarly(sample.time)) samples.push_back(sample);
  }
}

void Evidence::OnReading(const Reading& reading) {
  const auto* sample = std::get_if<WheelSample>(&reading);
  if (sample != nullptr && IsEarly(sample->time)) wheel_samples.push_back(*sample);
}

void Evidence::OnFrame(const ImageFrame& frame) {
  constexpr size_t kMostStereoFrames = 10;
  constexpr Nanoseconds kStereoSpacing = 2 * kSecond;
  for (int number = 0; number < std::ssize(cameras); ++number) {
    if (!frame.Has(number)) continue;
    CameraEvidence& camera = cameras[number];
    const int partner = camera.partner.value_or(number);
    const bool paired = partner != number && frame.Has(partner);
    ++camera.images;
    camera.paired += paired ? 1 : 0;
    if (!IsEarly(frame.time) || (paired && partner < number)) continue;
    camera.meter.Add(frame.time, frame.images[number]);
    std::vector<ImageFrame>& kept = camera.stereo;
    const bool due = kept.empty() || frame.time - kept.back().time >= kStereoSpacing;
    if (paired && due && kept.size() < kMostStereoFrames)
      kept.push_back({frame.time, {frame.images[number], frame.images[partner]}});
  }
}

bool Evidence::IsEarly(Nanoseconds time) const {
  constexpr Nanoseconds kStudied = 120 * kSecond;
  return samples.empty() || time - samples.front().time <= kStudied;
}

}  // namespace otolith::check
