#pragma once

#include <atomic>
#include <stop_token>
#include <string>

#include "common/runtime/service.h"
#include "common/transport/link_receiver.h"
#include "common/wire/pipeline.h"
#include "services/estimator/mapping/mapper_links.h"
#include "services/estimator/session/checkpointer.h"
#include "services/estimator/session/control_keeper.h"
#include "services/estimator/session/session.h"
#include "services/estimator/session/trajectory_file.h"

namespace otolith::estimator {

// Feeds a session from the estimator's two links, and keeps its trajectories and checkpoints.
class EstimatorStage {
 public:
  // Binds both endpoints. `session` and `mapper`, which may be null, must outlive the stage.
  EstimatorStage(const std::string& tracks, const std::string& inertial,
                 const ServiceContext& context, Trajectories& trajectories, Session& session,
                 MapperLinks* mapper);

  // Returns when both streams have ended, or on `stop`. Throws UpstreamError if one failed.
  void Run(const std::stop_token& stop);

  // These are thread-safe.
  v1::Status status() const;  // Of all three stages.
  v1::Preview preview();      // Throws PreconditionError if there is none.

 private:
  using Clock = std::chrono::steady_clock;

  // How far both links had been read at a frame.
  struct Taken {
    Nanoseconds time = 0;
    LinkPosition tracks;
    LinkPosition inertial;
  };

  void Begin(const StreamStart& start, bool joined_late);
  void ReceiveTracks(const StreamStart& start, const std::stop_token& stop);
  std::optional<Parcel> NextTracks(const std::stop_token& stop);
  void ReadAhead(const TrackedFrame& frame, const std::stop_token& stop);
  void ReceiveImu(const StreamStart& start, const std::stop_token& stop);
  void Take(const TrackedFrame& frame, const std::stop_token& stop);
  void SaveCheckpoint();
  void ReleaseStale(Nanoseconds frame_time);
  Taken TakenAt(Nanoseconds frame_time) const;
  void Release(const Taken& taken);
  void End();
  void ReportOutput();
  v1::Progress progress() const;
  void EditProgress(const std::function<void(v1::Progress&)>& edit);

  LinkReceiver tracks_;
  LinkReceiver inertial_;
  Trajectories& trajectories_;
  Session& session_;
  MapperLinks* mapper_;
  std::deque<std::optional<Parcel>> ahead_;  // Received from the tracker, and not yet taken.
  LinkPosition tracks_taken_;
  std::optional<Nanoseconds> last_frame_;
  std::deque<std::pair<Clock::time_point, Taken>> taken_;
  std::atomic<bool> live_ = false;
  v1::StageStatus own_status_;  // What never changes of it.

  mutable std::mutex mutex_;
  LinkPosition inertial_taken_;
  v1::Progress progress_;
  std::string output_error_;

  std::optional<Checkpointer> checkpointer_;  // Its thread uses the links.
  std::optional<ControlKeeper> control_;
};

}  // namespace otolith::estimator
