#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "common/transport/link_receiver.h"
#include "services/estimator/api/session.h"

namespace otolith::estimator {

// Feeds a session from the estimator's two links.
class EstimatorStage {
 public:
  // Binds both endpoints. `session` must outlive the stage.
  EstimatorStage(const std::string& tracks, const std::string& inertial, Session& session);

  // Returns when both streams have ended, or on `stop`. Throws UpstreamError if one failed.
  void Run(const std::function<void(const ServedState&)>& on_state, const std::stop_token& stop);

  // Of all three stages. Thread-safe.
  v1::Status status() const;

 private:
  void ReceiveImu(const Rig& rig, const std::stop_token& stop);

  LinkReceiver tracks_;
  LinkReceiver inertial_;
  Session& session_;
};

}  // namespace otolith::estimator
