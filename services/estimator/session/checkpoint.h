#pragma once

#include <string>

#include "otolith/v1/prior.pb.h"
#include "services/estimator/session/inbox.h"
#include "services/estimator/session/snapshot.h"

namespace otolith::estimator {

// All that a restarted estimator needs.
struct Checkpoint {
  std::shared_ptr<const Snapshot> snapshot;
  Inbox::Content inputs;
  v1::Status status;
  v1::Progress progress;
};

// A resumable prior file with the rest in it, and a checksum.
std::string SerializeCheckpoint(const Checkpoint& checkpoint, const EstimatorSettings& settings);

// Throws InputError if any bit of it has changed.
Checkpoint ParseCheckpoint(const std::string& bytes, const EstimatorSettings& settings);

}  // namespace otolith::estimator
