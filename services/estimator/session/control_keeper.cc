#include "services/estimator/session/control_keeper.h"

#include <thread>

#include "common/runtime/program.h"

namespace otolith::estimator {

ControlKeeper::ControlKeeper(Session& session, Checkpointer& checkpointer,
                             std::function<v1::Progress()> progress)
    : session_(session),
      checkpointer_(checkpointer),
      progress_(std::move(progress)),
      started_paused_(session.status().paused()),
      pause_(checkpointer.LastPause()) {
  // Clients should not see a pause flicker, and its run is most likely the one that comes.
  if (pause_) {
    const v1::Progress& at = pause_->progress();
    session_.RestorePause(pause_->status().paused(),
                          at.has_frame_ns() ? std::optional(at.frame_ns()) : std::nullopt);
  }
  session_.SetListener(this);
}

ControlKeeper::~ControlKeeper() { session_.SetListener(nullptr); }

void ControlKeeper::BeginRun(const std::string& run_id) {
  run_id_ = run_id;
  if (!pause_) return;
  if (pause_->progress().run_id().empty()) {
    pause_->mutable_progress()->set_run_id(run_id);
    checkpointer_.SavePause(*pause_);
  }
  if (pause_->progress().run_id() != run_id) {
    checkpointer_.ForgetPause();
    session_.RestorePause(started_paused_, std::nullopt);
  } else if (pause_->status().paused()) {
    LogInfo("this run was paused, and waits for `otolith resume`");
  }
}

void ControlKeeper::OnPause(bool paused, std::optional<Nanoseconds> last_frame) {
  v1::Checkpoint& pause = pause_.emplace();
  pause.mutable_status()->set_paused(paused);
  pause.mutable_progress()->set_run_id(run_id_);
  if (last_frame) pause.mutable_progress()->set_frame_ns(*last_frame);
  checkpointer_.SavePause(pause);
}

void ControlKeeper::OnChange(Checkpoint change, std::optional<Nanoseconds> last_frame) {
  // The pipeline's thread may still be writing that frame's pose, and counts it only then.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(2);
  for (change.progress = progress_();
       last_frame > change.progress.frame_ns() && std::chrono::steady_clock::now() < deadline;
       change.progress = progress_()) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  checkpointer_.SaveChange(change);
}

}  // namespace otolith::estimator
