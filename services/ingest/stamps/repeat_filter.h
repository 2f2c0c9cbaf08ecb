#pragma once

#include <array>

#include "services/ingest/replay.h"

namespace otolith::ingest {

// Leaves out an image that repeats its camera's last, as a driver sends it when no new one is
// ready. A frame that loses all its images goes on as stale.
class RepeatFilter final : public Sink {
 public:
  // Unless it is `on`, it changes nothing. `next` and `log` must outlive it.
  RepeatFilter(bool on, Sink& next, const SkipLog& log) : on_(on), next_(next), log_(log) {}

  void OnImu(const std::vector<ImuSample>& samples) override { next_.OnImu(samples); }
  void OnReading(const Reading& reading) override { next_.OnReading(reading); }
  void OnFrame(const ImageFrame& frame) override;
  void OnPace(double decode_ms, std::uint32_t dropped) override {
    next_.OnPace(decode_ms, dropped);
  }

 private:
  struct Last {
    SharedBytes pixels;
    int repeats = 0;
  };

  bool on_;
  Sink& next_;
  const SkipLog& log_;
  std::array<Last, kMaxCameras> last_;
  bool noted_ = false;
};

}  // namespace otolith::ingest
