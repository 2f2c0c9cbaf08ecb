#pragma once

#include <functional>
#include <string>

#include "services/estimator/session/checkpointer.h"

namespace otolith::estimator {

// Saves each control call before it is acknowledged, so that it survives a crash.
class ControlKeeper final : private ControlListener {
 public:
  // Gives the session the pause or resume that a predecessor saved. `progress` is called on the
  // threads of those calls.
  ControlKeeper(Session& session, Checkpointer& checkpointer,
                std::function<v1::Progress()> progress);
  ControlKeeper(const ControlKeeper&) = delete;
  ControlKeeper& operator=(const ControlKeeper&) = delete;
  ~ControlKeeper() override;

  // Takes that back if it was of another run. Control calls must be deferred.
  void BeginRun(const std::string& run_id);

 private:
  void OnPause(bool paused, std::optional<Nanoseconds> last_frame) override;
  void OnChange(Checkpoint change, std::optional<Nanoseconds> last_frame) override;

  Session& session_;
  Checkpointer& checkpointer_;
  const std::function<v1::Progress()> progress_;
  const bool started_paused_;
  std::string run_id_;
  std::optional<v1::Checkpoint> pause_;  // The last pause or resume.
};

}  // namespace otolith::estimator
