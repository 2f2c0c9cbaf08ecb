#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "otolith/v1/status.pb.h"
#include "services/estimator/estimator.h"
#include "services/estimator/session/state_store.h"

namespace otolith::estimator {

// The estimator's part of the Status. Thread-safe, and never held for long.
class StatusBoard {
 public:
  StatusBoard();

  v1::Status Read() const;

  void Start(const Rig& rig, const std::string& run_id);
  void SetWaitingFor(const std::string& what);
  void SetPaused(bool paused);
  void SetCalibration(const v1::Calibration& calibration);
  // `newest` is null while there is no state.
  void SetState(const Estimate* newest, std::uint32_t epoch, int landmarks_in_view);
  void CountLoss(const std::string& why, const std::string& advice);
  void CountFrame(Nanoseconds time, bool has_pose, double frame_ms, Estimator& estimator);
  // Goes on from an earlier process's counts, whose last frame was at `time`.
  void TakeOver(const v1::Status& earlier, Nanoseconds time);
  void Finish(const std::string& error, bool has_state);

 private:
  mutable std::mutex mutex_;
  v1::Status status_;
  std::optional<Nanoseconds> first_time_;
};

}  // namespace otolith::estimator
