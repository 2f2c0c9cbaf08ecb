#include "services/tracker/tracker_stage.h"

#include "common/runtime/sleep.h"

namespace otolith::tracker {

// Each frame is two parcels: its gyro samples and its images.
TrackerStage::TrackerStage(const std::string& images, const std::string& tracks,
                           const ServiceContext& context)
    : context_(context),
      input_(images, {.lossless = 8, .live = 2, .held = true}, context.keys.ForReceiver(images)),
      output_(tracks, context.keys.ForSender(tracks, "estimator")),
      preview_thread_([this](const std::stop_token& stop) { SendPreviews(stop); }) {}

void TrackerStage::Run() {
  GiveWayToShortTasks();
  Report("the calibration from ingest");
  const std::optional<Parcel> first = input_.Receive(context_.stop);
  if (first) Begin(UnpackStart(*first), *first);
  while (const std::optional<Parcel> parcel = input_.Receive(context_.stop)) {
    const auto message = Unpack(*parcel, start_.rig);
    if (const auto* samples = std::get_if<ImuBatch>(&message)) {
      for (const ImuSample& sample : *samples) tracker_.value().AddImu(sample);
    } else if (const auto* frame = std::get_if<ImageFrame>(&message)) {
      // A restarted ingest repeats the frames that had not reached the estimator.
      if (frame->time > last_time_) Pass(*frame, parcel->next);
    } else if (const auto* start = std::get_if<StreamStart>(&message);
               start != nullptr && start->run_id != start_.run_id) {
      output_.Restart();
      Begin(*start, *parcel);
    }
  }
}

void TrackerStage::Finish(const std::string& error) {
  status_.set_finished(true);
  Report("");
  if (output_.Finish(error, context_.stop)) input_.ReleaseAll();
}

v1::StageStatus TrackerStage::status() const {
  v1::StageStatus status;
  status.ParseFromString(output_.status());
  return status;
}

void TrackerStage::Begin(const StreamStart& start, const Parcel& parcel) {
  // A predecessor may have given out ids that never reached the estimator, but not this many.
  constexpr TrackId kMargin = TrackId{1} << 32;
  start_ = start;
  output_.SetPolicy(start.policy);
  output_.Send(parcel, LinkSender::Worth::kEssential, context_.stop);
  Report("the estimator to begin this run");
  while (EstimatorsProgress().run_id() != start.run_id &&
         SleepFor(std::chrono::milliseconds(2), context_.stop)) {
  }
  const v1::Progress progress = EstimatorsProgress();
  const Settings& settings = context_.settings;
  tracker_.emplace(
      start.rig, settings.tracker,
      settings.estimator.calibrate_extrinsics ? Mounting::kRough : Mounting::kCalibrated,
      progress.next_track_id() == 0 ? 0 : progress.next_track_id() + kMargin);
  last_time_ = progress.has_frame_ns() ? std::optional(progress.frame_ns()) : std::nullopt;
  on_their_way_.clear();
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
  Report("the estimator to take a frame");
  output_.Send(Pack(tracks), LinkSender::Worth::kDroppable, context_.stop);
  Report("images from ingest");
  previewer_.Note(frame, tracks);

  last_time_ = frame.time;
  on_their_way_.emplace_back(frame.time, after);
  // A live frame would be too old by then.
  const Nanoseconds taken =
      start_.policy == LinkPolicy::kLive ? frame.time : EstimatorsProgress().frame_ns();
  for (; !on_their_way_.empty() && on_their_way_.front().first <= taken; on_their_way_.pop_front())
    input_.Release(on_their_way_.front().second);
}

void TrackerStage::SendPreviews(const std::stop_token& stop) {
  while (SleepFor(std::chrono::milliseconds(200), stop))
    output_.SetSideband(EstimatorsProgress().preview_wanted() ? previewer_.Make() : SharedBytes{});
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
