#include "services/estimator/api/session.h"

#include <fmt/core.h>

#include "common/wire/pipeline.h"
#include "services/estimator/api/errors.h"
#include "services/estimator/api/prior_import.h"

namespace otolith::estimator {
namespace {

constexpr const char* kWaitingForTracks = "tracks from the tracker";

}  // namespace

Session::Session(const EstimatorSettings& settings)
    : settings_(settings), states_(FromSeconds(settings.history_s)) {
  status_.set_phase(v1::PHASE_WAITING);
  SetWaitingFor("the calibration from ingest");
}

void Session::Start(const Rig& rig, const std::string& run_id) {
  const auto turn = TakeTurn();
  if (rig_) RequireSameRig(*rig_, rig);
  started_ = true;
  rig_ = rig;
  run_id_ = run_id;
  states_.SetNoise(WorkingNoise(rig, settings_));
  if (!estimator_) estimator_.emplace(rig, settings_);
  SetWaitingFor(kWaitingForTracks);
}

void Session::AddImu(std::span<const ImuSample> samples) {
  states_.AddImu(samples);
  inbox_.Add(samples);
}

std::optional<ServedState> Session::Process(const TrackedFrame& frame,
                                            const std::stop_token& stop) {
  SetWaitingFor("IMU samples from ingest");
  if (!inbox_.WaitFor(frame.time, stop)) return std::nullopt;
  SetWaitingFor("");
  std::unique_lock turn(turn_mutex_);
  if (!turn_.wait(turn, stop, [&] { return !paused_ && waiting_controllers_ == 0; })) {
    return std::nullopt;
  }
  if (std::exchange(just_resumed_, false)) {
    const std::shared_ptr<const Snapshot> saved = snapshot();
    RequireImuSince(saved->window.newest().time);
    if (saved->run_id != run_id_) estimator_.value().ForgetTracks();
  }

  const ImuBuffer imu = inbox_.Take(frame.time);
  std::optional<ServedState> state;
  if (const std::optional<Estimate> estimate = estimator_.value().Process(frame, imu)) {
    state = {*estimate, imu.At(frame.time).gyro, frame.time, epoch_};
    Publish(std::make_shared<Snapshot>(Snapshot{*estimator_.value().window(), *state, run_id_}));
    states_.AddFrame(*estimate, epoch_);
  }
  Report(frame, state.has_value());
  return state;
}

void Session::Finish(const std::string& error) {
  const auto turn = TakeTurn();  // Or a reset in progress would undo the phase.
  {
    const std::scoped_lock lock(published_mutex_);
    status_.set_phase(error.empty() ? v1::PHASE_FINISHED : v1::PHASE_FAILED);
    status_.set_error(error);
    status_.mutable_estimator()->set_finished(true);
    // What initialization lacked remains the answer to why there is no pose.
    if (snapshot_ || status_.estimator().frames() == 0) {
      status_.mutable_estimator()->clear_waiting_for();
    }
  }
  states_.Close();
}

v1::Status Session::status() const {
  const std::scoped_lock lock(published_mutex_);
  v1::Status status = status_;
  if (status.paused() && !status.estimator().finished()) {
    status.mutable_estimator()->set_waiting_for("a call to resume");
  }
  return status;
}

std::shared_ptr<const Snapshot> Session::snapshot() const {
  const std::scoped_lock lock(published_mutex_);
  if (!snapshot_) throw PreconditionError(kNotInitialized);
  return snapshot_;
}

void Session::SetPaused(bool paused) {
  const auto turn = TakeTurn();
  paused_ = paused;
  const std::scoped_lock lock(published_mutex_);
  status_.set_paused(paused);
}

void Session::Reset() {
  const auto turn = TakeTurn();
  RequireUnfinished();
  if (Initialized()) ++epoch_;
  estimator_.reset();
  if (!started_) rig_.reset();
  if (rig_) estimator_.emplace(*rig_, settings_);
  just_resumed_ = false;
  states_.ForgetFrames();
  Publish(nullptr);
}

Session::Imported Session::Import(const v1::PriorFile& file, bool seed) {
  const Rig rig = FromProto(file.rig());
  const auto turn = TakeTurn();
  RequireUnfinished();
  if (rig_) RequireSameRig(rig, *rig_);

  if (seed) {
    if (Initialized()) {
      throw PreconditionError("a seed must come before initialization; reset first");
    }
    const BiasBelief biases = ImportBiases(file);
    rig_ = rig_.value_or(rig);
    estimator_.emplace(*rig_, settings_, biases);
    return Imported::kSeeded;
  }
  if (Initialized()) {
    if (!paused_) {
      throw PreconditionError(
          "the estimator is running; pause it to replace its prior, or reset "
          "it as well to resume from the file");
    }
    Estimator& estimator = estimator_.value();
    estimator.ReplacePrior(ImportReplacement(file, *estimator.window()),
                           file.prior().first_estimates());
    const std::shared_ptr<const Snapshot> old = snapshot();
    Publish(std::make_shared<Snapshot>(Snapshot{*estimator.window(), old->state, old->run_id}));
    return Imported::kReplaced;
  }
  if (!file.has_window()) {
    throw PreconditionError(
        "the file is not resumable, so a new estimator can only take it as a seed");
  }
  ResumeFrom(ImportSnapshot(file, settings_));
  return Imported::kResumed;
}

// A mutex is not fair, so without the count a solver that is never idle could keep it for good.
std::unique_lock<std::mutex> Session::TakeTurn() {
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

void Session::ResumeFrom(Snapshot snapshot) {
  RequireImuSince(snapshot.window.newest().time);
  rig_ = rig_.value_or(snapshot.window.rig);
  estimator_.emplace(snapshot.window, settings_);
  just_resumed_ = true;
  epoch_ = snapshot.state.epoch;
  states_.AddFrame(snapshot.state.estimate, epoch_);
  Publish(std::make_shared<Snapshot>(std::move(snapshot)));
}

void Session::Publish(std::shared_ptr<const Snapshot> snapshot) {
  const int in_view = snapshot ? snapshot->window.LandmarksInView() : 0;
  const std::scoped_lock lock(published_mutex_);
  const bool has_frames = status_.estimator().frames() > 0;
  status_.set_phase(snapshot     ? v1::PHASE_TRACKING
                    : has_frames ? v1::PHASE_INITIALIZING
                                 : v1::PHASE_WAITING);
  status_.set_landmarks_in_view(in_view);
  status_.set_epoch(epoch_);
  snapshot_.swap(snapshot);  // The old one is freed outside the lock.
}

void Session::Report(const TrackedFrame& frame, bool has_pose) {
  first_time_ = first_time_.value_or(frame.time);
  SetWaitingFor(Initialized() ? kWaitingForTracks : estimator_.value().waiting_for());
  const std::scoped_lock lock(published_mutex_);
  if (!snapshot_) status_.set_phase(v1::PHASE_INITIALIZING);
  status_.mutable_estimator()->set_frames(status_.estimator().frames() + 1);
  status_.set_poses(status_.poses() + (has_pose ? 1 : 0));
  status_.set_elapsed_s(ToSeconds(frame.time - *first_time_));
}

void Session::SetWaitingFor(const std::string& what) {
  const std::scoped_lock lock(published_mutex_);
  status_.mutable_estimator()->set_waiting_for(what);
}

}  // namespace otolith::estimator
