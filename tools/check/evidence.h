#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "services/ingest/replay.h"
#include "tools/check/visual_turns.h"

namespace otolith::check {

struct CameraEvidence {
  // For the second of a stereo pair, it has only the frames that lack the first.
  TurnMeter meter;
  std::optional<int> partner;      // The other of its stereo pair.
  std::uint64_t images = 0;        // In all frames,
  std::uint64_t paired = 0;        // and in those that have the partner's too.
  std::vector<ImageFrame> stereo;  // Of the first of a pair: a few frames with just the two images.
};

// What the costly checks need, from the start of a source, so that its length does not matter.
class Evidence final : public ingest::Sink {
 public:
  Evidence(const Rig& rig, const TrackerSettings& settings);

  void OnImu(const std::vector<ImuSample>& batch) override;
  void OnReading(const Reading& reading) override;
  void OnFrame(const ImageFrame& frame) override;

  std::deque<CameraEvidence> cameras;
  std::vector<ImuSample> samples;
  std::vector<WheelSample> wheel_samples;

 private:
  bool IsEarly(Nanoseconds time) const;
};

}  // namespace otolith::check
