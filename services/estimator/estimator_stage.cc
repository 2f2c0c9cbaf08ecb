#include "services/estimator/estimator_stage.h"

#include <future>

#include "common/runtime/effort.h"
#include "common/runtime/program.h"
#include "common/wire/json.h"
#include "services/estimator/session/errors.h"

namespace otolith::estimator {
namespace {

v1::StageStatus StatusOfSender(const LinkReceiver& link) {
  v1::StageStatus status;
  if (!status.ParseFromString(link.sender_status())) status.Clear();
  status.set_connected(link.connected());
  if (!status.connected() && !status.finished()) {
    status.set_waiting_for("a connection to the estimator");
  }
  return status;
}

bool ParseSideband(const LinkReceiver& link, google::protobuf::Message& message) {
  const SharedBytes bytes = link.sender_sideband();
  return !bytes.view.empty() &&
         message.ParseFromArray(bytes.view.data(), static_cast<int>(bytes.view.size()));
}

template <typename Expected, typename Message>
Expected Expect(Message message) {
  if (auto* expected = std::get_if<Expected>(&message)) return std::move(*expected);
  throw InputError("received a message that belongs on another link; are the endpoints swapped?");
}

}  // namespace

EstimatorStage::EstimatorStage(const std::string& tracks, const std::string& inertial,
                               const ServiceContext& context, Trajectories& trajectories,
                               Session& session, MapperLinks* mapper)
    : tracks_(tracks, {.lossless = 8, .live = 1, .held = context.IsRestartable()},
              context.ReceiverKeys(tracks)),
      inertial_(inertial, {.lossless = 256, .live = 256, .held = context.IsRestartable()},
                context.ReceiverKeys(inertial)),
      trajectories_(trajectories),
      session_(session),
      mapper_(mapper) {
  own_status_.set_connected(true);
  context.ShowKeyless({tracks, inertial}, own_status_);
  if (!context.IsRestartable()) return;
  checkpointer_.emplace(context.settings.checkpoint_dir, session.settings());
  control_.emplace(session, *checkpointer_, [this] { return progress(); });
}

void EstimatorStage::Run(const std::stop_token& stop) {
  const std::optional<Parcel> first = inertial_.Receive(stop);
  if (!first) return;
  const StreamStart start = UnpackStart(*first);
  Begin(start, first->next.sequence > 1);
  if (mapper_ != nullptr) mapper_->Begin(start, stop);

  // The IMU has a thread of its own, so that the latest state never waits for a solve.
  std::stop_source ending;
  const std::stop_callback pass_on(stop, [&] { ending.request_stop(); });
  std::future<void> imu_done = std::async(std::launch::async, [&] {
    try {
      ReceiveImu(start, ending.get_token());
    } catch (const InputError&) {
      ending.request_stop();  // The tracks will not end by themselves.
      throw;
    } catch (...) {
      session_.EndImu();
      throw;
    }
    session_.EndImu();
  });
  try {
    GiveWayToShortTasks();
    ReceiveTracks(start, ending.get_token());
  } catch (const PreconditionError&) {
    ending.request_stop();
    if (checkpointer_)
      checkpointer_->ForgetChange();  // Or an unfit import would fail each successor.
    throw;
  } catch (...) {
    ending.request_stop();
    throw;
  }
  imu_done.get();
  if (stop.stop_requested()) return;
  if (mapper_ != nullptr) mapper_->End(stop);
  End();
}

v1::Status EstimatorStage::status() const {
  v1::Status status = session_.status();
  // In a lossless replay the IMU runs far ahead of the frames, and nothing is amiss.
  if (live_ && status.phase() == v1::PHASE_TRACKING) {
    if (const std::optional<Health> health = session_.states().LatestHealth())
      status.set_health(static_cast<v1::Health>(*health));
  }
  status.mutable_estimator()->MergeFrom(own_status_);
  *status.mutable_ingest() = StatusOfSender(inertial_);
  *status.mutable_tracker() = StatusOfSender(tracks_);
  if (mapper_ != nullptr) mapper_->Report(status);
  if (checkpointer_) *status.mutable_checkpoints() = checkpointer_->status();
  const std::scoped_lock lock(mutex_);
  status.set_output_error(output_error_);
  return status;
}

v1::Preview EstimatorStage::preview() {
  EditProgress([](v1::Progress& progress) {
    progress.set_preview_requests(progress.preview_requests() + 1);
  });
  v1::Preview preview;
  if (!ParseSideband(tracks_, preview))
    throw PreconditionError("the tracker has sent no image yet");
  return preview;
}

// `joined_late` if an earlier estimator has taken the start of the stream for good.
void EstimatorStage::Begin(const StreamStart& start, bool joined_late) {
  const auto no_control = session_.DeferControl();
  session_.Start(start.rig, start.run_id);
  if (control_) control_->BeginRun(start.run_id);
  live_ = start.policy == LinkPolicy::kLive;
  v1::Progress earlier;
  if (!ParseSideband(inertial_, earlier) || earlier.run_id() != start.run_id) earlier.Clear();
  v1::Progress progress;
  const auto restore = [&](const Checkpoint& saved) {
    const Checkpoint checkpoint = FitToRun(saved, {earlier, live_, joined_late});
    session_.Restore(checkpoint);
    progress = checkpoint.progress;
    if (progress.has_frame_ns()) last_frame_ = progress.frame_ns();
  };
  const bool restored = checkpointer_ && checkpointer_->Restore(start.run_id, restore);
  if (!restored && joined_late && earlier.has_highest_epoch()) {
    LogWarning("joined a run without a checkpoint of it, so a new world frame begins");
    progress.set_highest_epoch(earlier.highest_epoch());
    progress.set_first_epoch(earlier.first_epoch());
    session_.BeginEpoch(earlier.highest_epoch() + 1);
  }
  if (progress.has_first_epoch()) trajectories_.Continue(progress.first_epoch());
  progress.set_run_id(start.run_id);
  progress.set_source(start.source);
  EditProgress([&](v1::Progress& shared) { shared = progress; });
}

void EstimatorStage::ReceiveTracks(const StreamStart& start, const std::stop_token& stop) {
  std::optional<StreamStart>
      theirs;  // A tracker may still be in an earlier run, until ingest tells it.
  while (const std::optional<Parcel> parcel = NextTracks(stop)) {
    auto message = Unpack(*parcel, theirs ? theirs->rig : start.rig);
    tracks_taken_ = parcel->next;
    if (auto* another = std::get_if<StreamStart>(&message)) {
      theirs = std::move(*another);
    } else if (theirs && theirs->run_id == start.run_id) {
      const auto frame = Expect<TrackedFrame>(std::move(message));
      if (!live_) ReadAhead(frame, stop);
      if (frame.time > last_frame_) Take(frame, stop);
      if (live_) ReleaseStale(frame.time);
    }
  }
  if (theirs && theirs->run_id != start.run_id && !stop.stop_requested())
    throw std::runtime_error("the tracker has finished another run; restart all three services");
}

std::optional<Parcel> EstimatorStage::NextTracks(const std::stop_token& stop) {
  if (ahead_.empty()) return tracks_.Receive(stop);
  std::optional<Parcel> next = std::move(ahead_.front());
  ahead_.pop_front();
  return next;
}

// Images that are stamped early need IMU samples that ingest sends only after later images. A
// lossless ingest would wait for room for those for ever.
void EstimatorStage::ReadAhead(const TrackedFrame& frame, const std::stop_token& stop) {
  while (!stop.stop_requested() && !session_.AwaitLaterImu(frame, std::chrono::milliseconds(20))) {
    while (tracks_.Ready() && (ahead_.empty() || ahead_.back()))
      ahead_.push_back(tracks_.Receive(stop));
  }
}

// Even while no checkpoint is saved, a successor should not have to work through old live frames.
void EstimatorStage::ReleaseStale(Nanoseconds frame_time) {
  constexpr std::chrono::seconds kLongestKept{5};
  taken_.emplace_back(Clock::now(), TakenAt(frame_time));
  for (; taken_.front().first < taken_.back().first - kLongestKept; taken_.pop_front())
    Release(taken_.front().second);
}

EstimatorStage::Taken EstimatorStage::TakenAt(Nanoseconds frame_time) const {
  const std::scoped_lock lock(mutex_);
  return {frame_time, tracks_taken_, inertial_taken_};
}

// Ingest hears of it no later than it forgets, so a successor can tell a checkpoint that is too
// old.
void EstimatorStage::Release(const Taken& taken) {
  EditProgress([&](v1::Progress& progress) {
    progress.set_covered_ns(std::max(progress.covered_ns(), taken.time));
  });
  tracks_.Release(taken.tracks);
  inertial_.Release(taken.inertial);
}

void EstimatorStage::ReceiveImu(const StreamStart& start, const std::stop_token& stop) {
  while (const std::optional<Parcel> parcel = inertial_.Receive(stop)) {
    auto message = Unpack(*parcel, start.rig);
    if (const auto* reading = std::get_if<Reading>(&message)) {
      session_.AddReading(*reading);
    } else if (const auto* again = std::get_if<StreamStart>(&message)) {
      if (again->run_id != start.run_id)
        throw InputError("ingest was restarted with another source; restart the estimator too");
    } else {
      session_.AddImu(Expect<ImuBatch>(std::move(message)));
    }
    const std::scoped_lock lock(mutex_);
    inertial_taken_ = parcel->next;
  }
}

void EstimatorStage::Take(const TrackedFrame& frame, const std::stop_token& stop) {
  const std::optional<ServedState> state = session_.Process(frame, stop);
  if (state) {
    trajectories_.Append(state->estimate, state->epoch);
    ReportOutput();
  }
  if (stop.stop_requested()) return;
  last_frame_ = frame.time;
  EditProgress([&](v1::Progress& progress) {
    progress.set_frame_ns(frame.time);
    if (!progress.has_covered_ns()) progress.set_covered_ns(frame.time);
    progress.set_frames_taken(progress.frames_taken() + 1);
    if (state && !progress.has_first_epoch()) progress.set_first_epoch(state->epoch);
    if (state) progress.set_highest_epoch(std::max(progress.highest_epoch(), state->epoch));
    progress.set_dropped_by_tracker(
        std::max(progress.dropped_by_tracker(), StatusOfSender(tracks_).frames_dropped()));
    progress.set_dropped_by_ingest(
        std::max(progress.dropped_by_ingest(), StatusOfSender(inertial_).frames_dropped()));
    if (!frame.tracks.empty())
      progress.set_next_track_id(std::max(progress.next_track_id(), frame.tracks.back().id + 1));
  });
  // This takes the session's turn, in which a control call may be waiting for that progress.
  if (mapper_ != nullptr) mapper_->Pass(frame.time, state, session_, stop);
  // Poses that are not on the disk must be estimated again after a crash.
  if (state && checkpointer_ && checkpointer_->IsDue(state->epoch) && trajectories_.error().empty())
    SaveCheckpoint();
}

// The position is read first, so the checkpoint has at least what came before it.
void EstimatorStage::SaveCheckpoint() {
  const Taken taken = TakenAt(last_frame_.value_or(0));
  std::optional<Checkpoint> checkpoint = session_.TakeCheckpoint();
  if (!checkpoint) return;
  checkpoint->progress = progress();
  checkpointer_.value().Save(std::move(*checkpoint), [this, taken] { Release(taken); });
}

void EstimatorStage::End() {
  trajectories_.Flush();
  ReportOutput();
  if (!trajectories_.error().empty())
    throw std::runtime_error("the trajectory is short: " + trajectories_.error());
  if (checkpointer_) {
    SaveCheckpoint();
    checkpointer_->Wait();
  }
  tracks_.ReleaseAll();
  inertial_.ReleaseAll();
}

void EstimatorStage::ReportOutput() {
  const std::scoped_lock lock(mutex_);
  if (output_error_.empty() && !trajectories_.error().empty())
    LogWarning(trajectories_.error() + "; the poses wait in memory");
  output_error_ = ValidUtf8(trajectories_.error());
}

v1::Progress EstimatorStage::progress() const {
  const std::scoped_lock lock(mutex_);
  return progress_;
}

void EstimatorStage::EditProgress(const std::function<void(v1::Progress&)>& edit) {
  const std::scoped_lock lock(mutex_);
  edit(progress_);
  for (LinkReceiver* link : {&tracks_, &inertial_}) link->SetStatus(progress_.SerializeAsString());
}

}  // namespace otolith::estimator
