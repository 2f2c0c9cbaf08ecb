#pragma once

#include <string>

#include "common/config/settings.h"
#include "common/sensors/rig.h"

namespace otolith::ingest {

// What ingest was asked to read.
struct SourceRequest {
  std::string source;
  std::string cameras;  // As --cameras gives them.
  bool resumed = false;
  bool paced = false;
};

// Tells whether a restarted ingest reads what its predecessor did. Checkpoints store it, so a new
// option must not change it while that option is left at its default.
std::string Fingerprint(const SourceRequest& request, Rig rig, const Settings& settings);

}  // namespace otolith::ingest
