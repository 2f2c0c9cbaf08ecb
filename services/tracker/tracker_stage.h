#pragma once

#include <deque>
#include <optional>
#include <thread>

#include "common/runtime/effort.h"
#include "common/runtime/service.h"
#include "common/transport/link_receiver.h"
#include "common/transport/link_sender.h"
#include "common/wire/pipeline.h"
#include "otolith/v1/status.pb.h"
#include "services/tracker/pair_watch.h"
#include "services/tracker/previewer.h"
#include "services/tracker/tracker.h"

namespace otolith::tracker {

// The tracker between its links.
class TrackerStage {
 public:
  // `map_images` is empty without a mapper. `context` must outlive the stage.
  TrackerStage(const std::string& images, const std::string& tracks, const std::string& map_images,
               const ServiceContext& context);

  // Returns at the end of the stream, or on a stop request. Throws UpstreamError if it failed.
  void Run();

  // `error` is empty unless the stream failed.
  void Finish(const std::string& error);

  v1::StageStatus status() const;  // Thread-safe.

 private:
  void Begin(const StreamStart& start, const Parcel& parcel);
  void Pass(const ImageFrame& frame, const LinkPosition& after);
  void SendPreviews(const std::stop_token& stop);
  v1::Progress EstimatorsProgress() const;
  void Report(const std::string& waiting_for);

  const ServiceContext& context_;
  LinkReceiver input_;
  LinkSender output_;
  std::optional<LinkSender> to_mapper_;
  StreamStart start_;
  std::optional<Tracker> tracker_;
  std::optional<Nanoseconds> last_time_;
  // The frames that the estimator has not taken yet, which a successor would have to track again.
  std::deque<std::pair<Nanoseconds, LinkPosition>> on_their_way_;
  EffortMeter effort_;
  std::uint32_t dropped_before_ = 0;  // By predecessors.
  v1::StageStatus status_;
  PairWatch pair_watch_;
  Previewer previewer_;
  std::jthread preview_thread_;
};

}  // namespace otolith::tracker
