#pragma once

#include <deque>
#include <optional>
#include <span>

#include "services/ingest/replay.h"
#include "services/ingest/sources/frame_ticks.h"

namespace otolith::ingest {

// Puts data that arrives sensor by sensor into the order that Replay gives, so that the same data
// leads to the same trajectory. Each sensor's comes in increasing time.
class Sequencer {
 public:
  // Frames up to `skip_through`, by their own stamps, are left out.
  // `sink` and `log` must outlive the sequencer.
  Sequencer(const Rig& rig, const ReplayOptions& options, Nanoseconds skip_through, Sink& sink,
            SkipLog& log);

  void Add(std::span<const ImuSample> samples);
  // Returns false if it is too late, since frames without images have gone on in its place.
  bool Add(ImageFrame frame);
  // Returns it with its time of reception. Throws InputError if it is on another clock.
  Reading Add(Reading reading);

  // Tells it that an image with this stamp has just come, and so how far the cameras lag.
  void Hear(Nanoseconds stamp);
  // If only the wheels have spoken for a while: the stamp before which no image is to be expected.
  std::optional<Nanoseconds> SilentUntil() const;
  // Adds the frames without images that are due by then.
  void FillSilence();

  // Passes on what was waiting for samples that will not come.
  void Finish();

 private:
  void AddTicks(Nanoseconds until);
  void Queue(ImageFrame frame);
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

  bool begun_ = false;  // Until the first frame, samples and readings are held back.
  std::deque<ImuSample> samples_;
  std::deque<Reading> readings_;
  std::deque<ImageFrame> frames_;
  std::optional<Nanoseconds> newest_;  // Of the samples.
  std::optional<Nanoseconds> next_tick_;
  CameraSilence silence_;  // On the cameras' clock, as is the next.
  Nanoseconds last_frame_ = -1;
  Nanoseconds camera_lag_ = 0;
  bool clock_doubted_ = false;
};

}  // namespace otolith::ingest
