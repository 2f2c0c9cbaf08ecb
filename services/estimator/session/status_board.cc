#include "services/estimator/session/status_board.h"

#include "common/wire/rig_details.h"

namespace otolith::estimator {

StatusBoard::StatusBoard() {
  status_.set_phase(v1::PHASE_WAITING);
  SetWaitingFor("the calibration from ingest");
}

v1::Status StatusBoard::Read() const {
  const std::scoped_lock lock(mutex_);
  v1::Status status = status_;
  if (status.paused() && !status.estimator().finished())
    status.mutable_estimator()->set_waiting_for("a call to resume");
  return status;
}

void StatusBoard::Start(const Rig& rig, const std::string& run_id) {
  const std::scoped_lock lock(mutex_);
  status_.set_mode(NameOf(rig.mode()));
  status_.set_run_id(run_id);
  *status_.mutable_rig_details() = DetailsOf(rig);
  if (rig.has_fixes()) status_.mutable_fixes();
}

void StatusBoard::SetWaitingFor(const std::string& what) {
  const std::scoped_lock lock(mutex_);
  status_.mutable_estimator()->set_waiting_for(what);
}

void StatusBoard::SetPaused(bool paused) {
  const std::scoped_lock lock(mutex_);
  status_.set_paused(paused);
}

void StatusBoard::SetCalibration(const v1::Calibration& calibration) {
  const std::scoped_lock lock(mutex_);
  *status_.mutable_calibration() = calibration;
}

void StatusBoard::SetState(const Estimate* newest, std::uint32_t epoch, int landmarks_in_view) {
  const std::scoped_lock lock(mutex_);
  const bool has_frames = status_.estimator().frames() > 0;
  status_.set_phase(newest != nullptr ? v1::PHASE_TRACKING
                    : has_frames      ? v1::PHASE_INITIALIZING
                                      : v1::PHASE_WAITING);
  status_.set_landmarks_in_view(landmarks_in_view);
  status_.set_epoch(epoch);
  status_.set_health(newest != nullptr ? static_cast<v1::Health>(newest->health())
                                       : v1::HEALTH_UNSPECIFIED);
  if (status_.has_fixes())
    status_.mutable_fixes()->set_georeferenced(newest != nullptr && newest->global);
}

void StatusBoard::CountLoss(const std::string& why, const std::string& advice) {
  const std::scoped_lock lock(mutex_);
  status_.set_phase(v1::PHASE_LOST);
  status_.set_health(v1::HEALTH_LOST);
  status_.set_losses(status_.losses() + 1);
  status_.set_last_loss(why);
  status_.set_loss_advice(advice);
}

void StatusBoard::CountFrame(Nanoseconds time, bool has_pose, double frame_ms,
                             Estimator& estimator) {
  const std::scoped_lock lock(mutex_);
  first_time_ = first_time_.value_or(time);
  if (status_.phase() == v1::PHASE_WAITING) status_.set_phase(v1::PHASE_INITIALIZING);
  estimator.Report(status_);
  status_.mutable_estimator()->set_frames(status_.estimator().frames() + 1);
  status_.mutable_estimator()->set_frame_ms(frame_ms);
  status_.set_poses(status_.poses() + (has_pose ? 1 : 0));
  status_.set_elapsed_s(ToSeconds(time - *first_time_));
}

void StatusBoard::TakeOver(const v1::Status& earlier, Nanoseconds time) {
  const std::scoped_lock lock(mutex_);
  first_time_ = time - FromSeconds(earlier.elapsed_s());
  // Its counts are what this one has not set yet.
  v1::Status merged = earlier;
  merged.clear_paused();
  merged.clear_epoch();
  merged.clear_calibration();
  merged.clear_rig_details();
  merged.MergeFrom(status_);
  status_ = std::move(merged);
}

void StatusBoard::Finish(const std::string& error, bool has_state) {
  const std::scoped_lock lock(mutex_);
  status_.set_phase(error.empty() ? v1::PHASE_FINISHED : v1::PHASE_FAILED);
  status_.set_error(error);
  status_.mutable_estimator()->set_finished(true);
  // What initialization lacked remains the answer to why there is no pose.
  if (has_state || status_.estimator().frames() == 0)
    status_.mutable_estimator()->clear_waiting_for();
}

}  // namespace otolith::estimator
