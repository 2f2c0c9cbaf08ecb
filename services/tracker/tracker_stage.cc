#include "services/tracker/tracker_stage.h"

#include <utility>

#include "common/runtime/optional_mapper.h"
#include "common/runtime/program.h"
#include "common/runtime/sleep.h"

namespace otolith::tracker {

namespace {

// A predecessor may have given out ids that the estimator has not seen, though fewer than one a
// nanosecond. The margin holds even if the clock was set back.
TrackId FirstTrackId(const v1::Progress& progress, bool joined_late) {
  constexpr TrackId kMargin = TrackId{1} << 32;
  if (!joined_late && progress.next_track_id() == 0) return 0;
  const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
  return std::max<TrackId>(progress.next_track_id() + kMargin, now.count());
}

}  // namespace

// Each frame is two parcels: its gyro samples and its images.
TrackerStage::TrackerStage(const std::string& images, const std::string& tracks,
                           const std::string& map_images, const ServiceContext& context)
    : context_(context),
      input_(images, {.lossless = 8, .live = 2, .held = true}, context.ReceiverKeys(images)),
      output_(tracks, context.keys.ForSender(tracks, "estimator")),
      preview_thread_([this](const std::stop_token& stop) { SendPreviews(stop); }) {
  context.ShowKeyless({images}, status_);
  if (CanReachMapper(map_images, context))
    to_mapper_.emplace(map_images, context.keys.ForSender(map_images, "mapper"));
}

void TrackerStage::Run() {
  GiveWayToShortTasks();
  Report("the calibration from ingest");
  while (const std::optional<Parcel> parcel = input_.Receive(context_.stop)) {
    const auto message = Unpack(*parcel, start_.rig);
    if (const auto* start = std::get_if<StreamStart>(&message)) {
      if (!tracker_ || start->run_id != start_.run_id) Begin(*start, *parcel);
    } else if (const auto* samples = std::get_if<ImuBatch>(&message);
               samples != nullptr && tracker_) {
      for (const ImuSample& sample : *samples) tracker_->AddImu(sample);
    } else if (const auto* frame = std::get_if<ImageFrame>(&message);
               frame != nullptr && tracker_) {
      // A restarted ingest repeats the frames that had not reached the estimator.
      if (frame->time > last_time_) Pass(*frame, parcel->next);
    }
  }
}

void TrackerStage::Finish(const std::string& error) {
  status_.set_finished(true);
  Report("");
  if (output_.Finish(error, context_.stop)) input_.ReleaseAll();
  if (to_mapper_) to_mapper_->AwaitOffered(context_.stop);
}

v1::StageStatus TrackerStage::status() const {
  v1::StageStatus status;
  status.ParseFromString(output_.status());
  return status;
}

void TrackerStage::Begin(const StreamStart& start, const Parcel& parcel) {
  if (!std::exchange(start_, start).run_id.empty()) output_.Restart();
  tracker_.reset();
  output_.SetPolicy(start.policy);
  output_.Send(parcel, LinkSender::Worth::kEssential, context_.stop);
  if (to_mapper_) {
    to_mapper_->Restart();
    to_mapper_->SetPolicy(start.policy);
    to_mapper_->Offer(parcel, context_.stop);
  }
  Report("the estimator to begin this run");
  while (EstimatorsProgress().run_id() != start.run_id) {
    // A new ingest may bring another run.
    if (input_.stream_id() != parcel.next.stream_id ||
        !SleepFor(std::chrono::milliseconds(2), context_.stop))
      return;
  }
  const v1::Progress progress = EstimatorsProgress();
  const Settings& settings = context_.settings;
  tracker_.emplace(start.rig, settings.tracker, ExtrinsicsFor(start.rig, settings.estimator),
                   FirstTrackId(progress, parcel.next.sequence > 1));
  last_time_ = progress.has_frame_ns() ? std::optional(progress.frame_ns()) : std::nullopt;
  on_their_way_.clear();
  pair_watch_ = PairWatch(start.rig);
  previewer_.ShowEveryCamera(start.rig.mode() == Mode::kMultiImu);
  status_.set_frames(progress.frames_taken() + progress.dropped_by_tracker());
  dropped_before_ = progress.dropped_by_tracker();
  Report("images from ingest");
}

void TrackerStage::Pass(const ImageFrame& frame, const LinkPosition& after) {
  Report("");
  const auto begin = EffortMeter::Clock::now();
  const TrackedFrame tracks = tracker_.value().Process(frame);
  effort_.AddSince(begin);
  status_.set_frames(status_.frames() + 1);
  // First, so that the mapper has the images when it hears of their frame.
  if (to_mapper_) to_mapper_->Offer(Pack(tracker_->LeadingImages(frame)), context_.stop);
  Report("the estimator to take a frame");
  output_.Send(Pack(tracks), LinkSender::Worth::kDroppable, context_.stop);
  Report("images from ingest");
  if (!frame.stale) previewer_.Note(frame, tracks);
  for (const std::string& warning : pair_watch_.Note(frame, tracks)) LogWarning(warning);

  last_time_ = frame.time;
  on_their_way_.emplace_back(frame.time, after);
  // A live frame would be too old by then.
  const Nanoseconds taken =
      start_.policy == LinkPolicy::kLive ? frame.time : EstimatorsProgress().frame_ns();
  for (; !on_their_way_.empty() && on_their_way_.front().first <= taken; on_their_way_.pop_front())
    input_.Release(on_their_way_.front().second);
}

void TrackerStage::SendPreviews(const std::stop_token& stop) {
  constexpr int kPreviewsForRequest = 15;
  std::uint32_t requests = 0;
  for (int left = 0; SleepFor(std::chrono::milliseconds(200), stop);) {
    const std::uint32_t before = std::exchange(requests, EstimatorsProgress().preview_requests());
    left = requests != before ? kPreviewsForRequest : std::max(left - 1, 0);
    output_.SetSideband(left > 0 ? previewer_.Make() : SharedBytes{});
  }
}

v1::Progress TrackerStage::EstimatorsProgress() const {
  v1::Progress progress;
  if (!progress.ParseFromString(output_.receiver_status())) progress.Clear();
  return progress;
}

void TrackerStage::Report(const std::string& waiting_for) {
  status_.set_waiting_for(waiting_for);
  status_.set_frames_dropped(dropped_before_ + output_.dropped());
  status_.set_frame_ms(effort_.milliseconds());
  output_.SetStatus(status_.SerializeAsString());
}

}  // namespace otolith::tracker
