#pragma once

#include <optional>
#include <stop_token>
#include <vector>

#include "services/ingest/sources/skip_log.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// Where a replay goes.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual void OnImu(const std::vector<ImuSample>& samples) = 0;
  virtual void OnReading(const Reading& reading) = 0;
  virtual void OnFrame(const ImageFrame& frame) = 0;
  // How long a frame has lately taken to decode, and how many more were dropped for lack of time.
  virtual void OnPace(double /*decode_ms*/, std::uint32_t /*dropped*/) {}
};

struct ReplayOptions {
  std::optional<double> rate;  // A multiple of real time. Without it, as fast as the sink takes it.
  std::optional<Nanoseconds> imu_from;  // Without it, the IMU begins at the first frame.
};

// Plays `source` to its last frame. Each frame comes after the IMU samples up to the first at or
// after its time, so no later stage has to guess. Frames that the IMU does not cover are skipped.
// Each reading comes before the first sample that is not before its reception. Frames are put on
// the IMU's clock, and without an IMU each has one blank sample. With a rate, frames are dropped
// rather than be more than half a second late.
void Replay(Source& source, const ReplayOptions& options, Sink& sink, SkipLog& log,
            const std::stop_token& stop);

}  // namespace otolith::ingest
