#pragma once

#include <filesystem>
#include <string>

#include "services/estimator/session/session.h"

namespace otolith::estimator {

// A checkpoint as a message: a resumable prior file with the rest in it. One without a window is
// its seed's file with that rest, or the rest alone.
v1::PriorFile CheckpointMessage(const Checkpoint& checkpoint);
Checkpoint CheckpointOf(const v1::PriorFile& file, const EstimatorSettings& settings);

// The message's bytes, and a checksum.
std::string Sealed(const v1::PriorFile& file);
// Throws InputError if any bit of it has changed. It reads even a file whose format or settings
// CheckpointOf would refuse.
v1::PriorFile ReadSealed(const std::filesystem::path& path);

// What the links tell a restarted estimator of its run.
struct RunSoFar {
  v1::Progress progress;  // Its predecessor's.
  bool live = false;
  bool joined_late = false;  // Whether the start of the stream is gone.
};

// Throws InputError if the run has left the checkpoint's window behind. One without a window is
// moved up to a new epoch instead, and so keeps its seed.
Checkpoint FitToRun(Checkpoint checkpoint, const RunSoFar& run);

}  // namespace otolith::estimator
