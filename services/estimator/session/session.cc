#include "services/estimator/session/session.h"

#include <fmt/core.h>

#include "common/runtime/program.h"
#include "common/wire/geometry.h"
#include "common/wire/prior_file.h"
#include "common/wire/sensors.h"
#include "services/estimator/api/messages.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/session/errors.h"

namespace otolith::estimator {
namespace {

constexpr const char* kWaitingForTracks = "tracks from the tracker";

void RequireSameRig(const Rig& in_file, const Rig& in_use) {
  const std::string difference = RigDifference(in_file, in_use);
  if (!difference.empty()) throw PreconditionError("the prior is from another rig: " + difference);
}

// A window's frames have the given time offset in their times.
void RequireSameClock(const Rig& in_file, const Rig& in_use) {
  if (std::abs(in_file.time_offset_s - in_use.time_offset_s) < 1e-6) return;
  throw PreconditionError(
      fmt::format("cannot resume: the file's run was given a time offset of {} s, and this one {} "
                  "s; take the file as a seed instead",
                  in_file.time_offset_s, in_use.time_offset_s));
}

// Empty unless the window's heading rests on an assumption.
std::string HeadingRemark(const Window* window) {
  if (window == nullptr) return "";
  const std::optional<TravelAxis>& axis = window->sensor<Gnss>().travel_axis();
  return axis ? axis->Remark() : "";
}

}  // namespace

Session::Session(const EstimatorSettings& settings)
    : settings_(settings), states_(FromSeconds(settings.history_s)) {}

void Session::Start(const Rig& rig, const std::string& run_id) {
  const auto turn = TakeTurn();
  if (rig_) RequireSameRig(*rig_, rig);
  if (Initialized()) RequireSameClock(rig_.value(), rig);
  started_ = true;
  rig_ = rig;
  run_id_ = run_id;
  if (!Initialized()) BeginAnew();
  board_.Start(rig, run_id);
  board_.SetWaitingFor(kWaitingForTracks);
}

void Session::AddImu(std::span<const ImuSample> samples) {
  states_.AddImu(samples);
  inbox_.Add(samples);
}

bool Session::AwaitLaterImu(const TrackedFrame& frame, std::chrono::milliseconds patience) {
  return shift_ <= 0 || inbox_.WaitFor(frame.time + shift_, patience);
}

std::optional<ServedState> Session::Process(const TrackedFrame& frame,
                                            const std::stop_token& stop) {
  const Nanoseconds needed = frame.time + std::max<Nanoseconds>(shift_, 0);
  if (!inbox_.Reaches(needed)) board_.SetWaitingFor("IMU samples from ingest");
  // At the end of a source the last sample has to do for a little of the shift.
  if (!inbox_.WaitFor(needed, stop) && !inbox_.Reaches(std::max(frame.time, needed - kSecond / 20)))
    return std::nullopt;
  std::unique_lock turn(turn_mutex_);
  const auto may_pass = [&] {
    return (!paused_ || frame.time <= pause_after_) && waiting_controllers_ == 0;
  };
  if (!turn_.wait(turn, stop, may_pass)) return std::nullopt;
  if (std::exchange(just_resumed_, false)) TakeUpResumed();
  // A successor without a checkpoint may be sent frames whose samples only that checkpoint had.
  if (!Initialized() && inbox_.oldest() > frame.time) return std::nullopt;

  Estimator& estimator = estimator_.value();
  const auto begin = EffortMeter::Clock::now();
  const Inbox::Content inputs = inbox_.Take(frame.time - estimator.imu_history());
  const bool was_initialized = Initialized();
  const std::string heading_was = HeadingRemark(estimator.window());
  std::optional<ServedState> state;
  estimator.Process(frame, inputs.imu, inputs.queue.readings, [&](const Estimate& estimate) {
    const Nanoseconds time = estimate.state.time;
    const ServedState served{estimate, inputs.imu.At(time).gyro, time, epoch_};
    if (time == estimator.window()->graph().newest().time) Publish(Newest{served, run_id_});
    // When the cameras' clock proves to be ahead, the next frames are of times that have been
    // served.
    if (estimate.provisional || time <= served_until_) return;
    served_until_ = time;
    state = served;
    states_.AddFrame(estimate, epoch_);
  });
  effort_.AddSince(begin);
  if (was_initialized && !Initialized()) NoteLoss();
  if (const std::string now = HeadingRemark(estimator.window());
      now != heading_was && Initialized())
    LogWarning(now.empty() ? "acceleration has shown the heading, and no motion is assumed" : now);
  shift_ = estimator.shift();
  last_frame_ = frame.time;
  Report(frame, state.has_value());
  return state;
}

void Session::Finish(const std::string& error) {
  const auto turn = TakeTurn();  // Or a reset in progress would undo the phase.
  board_.Finish(error, newest_.has_value());
  states_.Close();
}

std::optional<Checkpoint> Session::TakeCheckpoint() {
  const auto turn = TakeTurn();
  if (!newest_ || !Initialized() || just_resumed_ || served_until_ != newest_->state.frame_time)
    return std::nullopt;
  if (pause_after_ && last_frame_ <= pause_after_) return std::nullopt;  // This is nothing new.
  // In doubt, the estimator also remembers its last good pose, which no file holds.
  const Window& window = *estimator_.value().window();
  if (window.contradicted() || estimator_->awaits_better_window()) return std::nullopt;
  return Checkpoint{std::make_shared<Snapshot>(Snapshot{window, newest_->state, run_id_}),
                    inbox_.Copy(), status()};
}

void Session::Restore(const Checkpoint& checkpoint) {
  const auto turn = TakeTurn();
  const v1::Status& earlier = checkpoint.status;
  if (checkpoint.snapshot) {
    RequireSameRig(checkpoint.snapshot->window.rig(), rig_.value());
    ResumeFrom(*checkpoint.snapshot);
  } else {
    if (checkpoint.seed) RequireSameRig(FromProto(checkpoint.seed->rig()), rig_.value());
    seed_ = checkpoint.seed ? ImportSeed(*checkpoint.seed) : Belief{};
    epoch_ = earlier.epoch();
    BeginAnew(earlier.fixes().has_enu_origin()
                  ? std::optional(FromProto(earlier.fixes().enu_origin()))
                  : std::nullopt);
  }
  highest_epoch_ = std::max({highest_epoch_, epoch_, checkpoint.progress.highest_epoch()});
  const std::deque<ImuSample>& samples = checkpoint.inputs.imu.samples();
  inbox_.Restore(checkpoint.inputs);
  states_.AddImu(std::vector(samples.begin(), samples.end()));
  if (checkpoint.progress.has_frame_ns()) {
    last_frame_ = checkpoint.progress.frame_ns();
    board_.TakeOver(earlier, checkpoint.progress.frame_ns());
  }
  if (!checkpoint.snapshot) Forget();
}

void Session::BeginEpoch(std::uint32_t epoch) {
  const auto turn = TakeTurn();
  epoch_ = highest_epoch_ = epoch;
  BeginAnew();
  Forget();
}

void Session::RestorePause(bool paused, std::optional<Nanoseconds> last_frame) {
  const auto turn = TakeTurn();
  paused_ = paused;
  pause_after_ = paused ? last_frame : std::nullopt;
  board_.SetPaused(paused);
}

void Session::SetListener(ControlListener* listener) {
  const auto turn = TakeTurn();
  listener_ = listener;
}

std::shared_ptr<const Snapshot> Session::snapshot() const {
  const auto published = [&] {
    const std::scoped_lock lock(published_mutex_);
    if (!newest_)
      throw PreconditionError(status().health() == v1::HEALTH_LOST ? kLost : kNotInitialized);
    return snapshot_;
  };
  if (std::shared_ptr<const Snapshot> copy = published()) return copy;
  const auto turn = TakeTurn();
  if (std::shared_ptr<const Snapshot> copy = published()) return copy;
  const Window* window = estimator_.value().window();
  if (window == nullptr || window->graph().newest().time != newest_.value().state.frame_time)
    throw PreconditionError("the estimator failed in the middle of a frame");
  auto copy = std::make_shared<const Snapshot>(
      Snapshot{*window, newest_.value().state, newest_.value().run_id});
  const std::scoped_lock lock(published_mutex_);
  return snapshot_ = std::move(copy);
}

void Session::Inspect(const std::function<void(const Window*, std::uint32_t)>& look) const {
  const auto turn = TakeTurn();
  look(estimator_ ? estimator_->window() : nullptr, epoch_);
}

void Session::SetPaused(bool paused) {
  const auto control = DeferControl();
  const auto turn = TakeTurn();
  paused_ = paused;
  pause_after_.reset();
  board_.SetPaused(paused);
  if (listener_ != nullptr) listener_->OnPause(paused, last_frame_);
}

void Session::Reset() {
  const auto control = DeferControl();
  const auto turn = TakeTurn();
  RequireUnfinished();
  if (Initialized()) epoch_ = ++highest_epoch_;
  seed_ = {};
  if (started_) {
    BeginAnew();
  } else {
    estimator_.reset();
    rig_.reset();
  }
  Forget();
  NoteChange(std::nullopt);
}

Session::Imported Session::Import(const v1::PriorFile& file, bool seed) {
  const auto control = DeferControl();
  const auto turn = TakeTurn();
  const Imported effect = TakeImport(file, seed);
  NoteChange(seed ? std::optional(file) : std::nullopt);
  return effect;
}

Session::Imported Session::TakeImport(const v1::PriorFile& file, bool seed) {
  const Rig rig = FromProto(file.rig());
  RequireUnfinished();
  if (rig_) RequireSameRig(rig, *rig_);

  if (seed) {
    if (Initialized()) {
      throw PreconditionError("a seed must come before initialization; reset first");
    }
    seed_ = ImportSeed(file);
    rig_ = rig_.value_or(rig);
    if (started_) BeginAnew();
    return Imported::kSeeded;
  }
  if (Initialized()) {
    if (!paused_) {
      throw PreconditionError(
          "the estimator is running; pause it to replace its prior, or reset "
          "it as well to resume from the file");
    }
    Estimator& estimator = estimator_.value();
    estimator.ReplacePrior(ImportReplacement(file, estimator.window()->graph()),
                           file.prior().first_estimates());
    Publish(newest_);
    return Imported::kReplaced;
  }
  if (!file.has_window()) {
    throw PreconditionError(
        "the file is not resumable, so a new estimator can only take it as a seed");
  }
  ResumeFrom(ImportSnapshot(file, settings_));
  return Imported::kResumed;
}

// Unlike TakeCheckpoint, this cannot wait for a better moment.
void Session::NoteChange(std::optional<v1::PriorFile> seed) {
  pause_after_.reset();
  if (listener_ == nullptr) return;
  Checkpoint change{
      .inputs = inbox_.Copy(), .status = status(), .seed = std::move(seed), .is_change = true};
  if (Initialized() && newest_) {
    change.snapshot = std::make_shared<Snapshot>(
        Snapshot{*estimator_.value().window(), newest_->state, newest_->run_id});
  }
  listener_->OnChange(std::move(change), last_frame_);
}

// Of the states that have been served.
void Session::Forget() {
  served_until_.reset();
  just_resumed_ = false;
  states_.ForgetFrames();
  Publish(std::nullopt);
}

// A mutex is not fair, so without the count a solver that is never idle could keep it for good.
std::unique_lock<std::mutex> Session::TakeTurn() const {
  ++waiting_controllers_;
  std::unique_lock turn(turn_mutex_);
  --waiting_controllers_;
  turn_.notify_all();
  return turn;
}

void Session::RequireUnfinished() const {
  if (status().estimator().finished()) throw PreconditionError("the source has ended");
}

void Session::RequireImuSince(Nanoseconds time) const {
  constexpr Nanoseconds kLongestGap = kSecond / 5;
  const std::optional<Nanoseconds> oldest = inbox_.oldest();
  if (!oldest || *oldest - time <= kLongestGap) return;
  throw PreconditionError(fmt::format(
      "cannot resume: there are no IMU samples for the {:.1f} s after the export, so the motion "
      "since is unknown; take the file as a seed instead",
      ToSeconds(*oldest - time)));
}

void Session::ResumeFrom(const Snapshot& snapshot) {
  if (started_) RequireSameClock(snapshot.window.rig(), rig_.value());
  RequireImuSince(snapshot.window.graph().newest().time);
  rig_ = rig_.value_or(snapshot.window.rig());
  estimator_.emplace(snapshot.window);
  // A successor may come to this window twice, by its flags and by its checkpoint.
  const bool is_served = std::exchange(just_resumed_, true) && epoch_ == snapshot.state.epoch &&
                         served_until_ == snapshot.state.frame_time;
  shift_ = estimator_->shift();
  board_.SetCalibration(CalibrationMessage(snapshot.window));
  epoch_ = snapshot.state.epoch;
  highest_epoch_ = std::max(highest_epoch_, epoch_);
  served_until_ = snapshot.state.frame_time;
  if (!is_served) states_.AddFrame(snapshot.state.estimate, epoch_);
  Publish(Newest{snapshot.state, snapshot.run_id});
}

// Only with the first frame is it certain which source a resumed window goes on with.
void Session::TakeUpResumed() {
  Window window = *estimator_.value().window();
  RequireImuSince(window.graph().newest().time);
  if (newest_.value().run_id != run_id_) window.sensor<Cameras>().ForgetTracks();
  Rig rig = window.rig();
  for (const auto sensor : {&Rig::body_from_antenna, &Rig::body_from_ins, &Rig::body_from_wheel}) {
    if (rig_.value().*sensor) rig.*sensor = rig_.value().*sensor;
  }
  for (Sensor* sensor : window.sensors()) sensor->SetRig(rig);
  estimator_.emplace(std::move(window));
}

// The ENU origin stays, so that global poses from before and after can be compared.
void Session::BeginAnew(std::optional<Geodetic> origin) {
  if (!origin && estimator_) origin = estimator_->enu_origin();
  estimator_ = Estimator(rig_.value(), settings_, seed_, origin);
  shift_ = estimator_->shift();
  board_.SetCalibration(ToProto(*rig_, {}));
}

void Session::NoteLoss() {
  epoch_ = ++highest_epoch_;
  states_.MarkLost();
  Publish(std::nullopt);
  board_.CountLoss(estimator_.value().last_loss(), estimator_.value().loss_advice());
}

void Session::Publish(std::optional<Newest> newest) {
  const int in_view = newest ? estimator_.value().window()->sensor<Cameras>().map().InView() : 0;
  std::shared_ptr<const Snapshot> stale;  // It is freed outside the lock.
  const std::scoped_lock lock(published_mutex_);
  board_.SetState(newest ? &newest->state.estimate : nullptr, epoch_, in_view);
  newest_ = std::move(newest);
  snapshot_.swap(stale);
}

void Session::Report(const TrackedFrame& frame, bool has_pose) {
  Estimator& estimator = estimator_.value();
  const Window* window = estimator.window();
  board_.SetWaitingFor(window != nullptr ? kWaitingForTracks : estimator.waiting_for());
  if (window != nullptr && window->evidence().confirmed == window->graph().newest().time) {
    board_.SetCalibration(CalibrationMessage(*window));
  }
  board_.CountFrame(frame.time, has_pose, effort_.milliseconds(), estimator);
}

}  // namespace otolith::estimator
