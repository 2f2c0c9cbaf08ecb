#pragma once

#include <stop_token>
#include <string>

#include "common/security/keys.h"
#include "common/transport/link_sender.h"
#include "common/wire/pipeline.h"
#include "otolith/v1/status.pb.h"
#include "services/ingest/replay.h"

namespace otolith::ingest {

// Sends a replay down the pipeline, and keeps the estimator told of ingest's status.
class LinkSink final : public Sink {
 public:
  LinkSink(const std::string& tracker, const std::string& estimator, const SkipLog& log,
           std::stop_token stop, const KeyFolder& keys = {});

  // Waits for both receivers, so that a paced replay loses nothing to a late start.
  // `frame_count` is 0 if it is not known. If the estimator is in a run from the same source, that
  // run goes on in place of `start`'s. Returns how far the estimator has come.
  v1::Progress Start(StreamStart start, std::uint32_t frame_count);

  // Makes Start begin a new run, even if the estimator has not yet left one from the same source.
  void NeverRejoin() { may_rejoin_ = false; }

  // Whether Start found the estimator in such a run.
  bool rejoined() const { return rejoined_; }

  // Says that it waits for live data on this address, unless a frame has come lately.
  void AwaitDrivers(const std::string& address);

  void OnImu(const ImuBatch& samples) override;
  void OnReading(const Reading& reading) override;
  void OnFrame(const ImageFrame& frame) override;
  void OnPace(double decode_ms, std::uint32_t dropped) override;

  // `error` is empty unless the stream failed.
  void Finish(const std::string& error);

  v1::StageStatus status() const;  // Thread-safe.

 private:
  void Report(const std::string& waiting_for);

  LinkSender tracker_;
  LinkSender estimator_;
  const SkipLog& log_;
  std::stop_token stop_;
  ImuBatch gyro_;  // What the tracker gets with the next frame.
  // Frames that were dropped before they were decoded, or by predecessors.
  std::uint32_t late_ = 0;
  bool may_rejoin_ = true;
  bool rejoined_ = false;
  std::optional<std::chrono::steady_clock::time_point> last_frame_;
  v1::StageStatus status_;
};

}  // namespace otolith::ingest
