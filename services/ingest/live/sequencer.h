#pragma once

#include <deque>
#include <optional>
#include <span>

#include "services/ingest/replay.h"

namespace otolith::ingest {

// Puts data that arrives sensor by sensor into the order that Replay gives, so that the same data
// leads to the same trajectory. Each sensor's comes in increasing time.
class Sequencer {
 public:
  // Frames up to `skip_through`, by their own stamps, are left out. The options' rate is not used.
  // `sink` and `log` must outlive the sequencer.
  Sequencer(const Rig& rig, const ReplayOptions& options, Nanoseconds skip_through, Sink& sink,
            SkipLog& log);

  void Add(std::span<const ImuSample> samples);
  void Add(ImageFrame frame);
  // Returns it with its time of reception. Throws InputError if it is on another clock.
  Fix Add(Fix fix);

  // Passes on what was waiting for samples that will not come.
  void Finish();

 private:
  void Advance();
  bool Begin();
  void SkipFrame();

  bool has_imu_;
  bool has_cameras_;
  Nanoseconds time_offset_;
  ReplayOptions options_;
  Nanoseconds skip_through_;
  Sink& sink_;
  SkipLog& log_;

  bool begun_ = false;  // Until the first frame, samples and fixes are held back.
  std::deque<ImuSample> samples_;
  std::deque<Fix> fixes_;
  std::deque<ImageFrame> frames_;
  std::optional<Nanoseconds> newest_;  // Of the samples.
  std::optional<Nanoseconds> next_tick_;
  bool clock_doubted_ = false;
};

}  // namespace otolith::ingest
