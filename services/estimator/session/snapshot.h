#pragma once

#include <string>

#include "services/estimator/session/state_store.h"

namespace otolith::estimator {

// The estimator between two frames.
struct Snapshot {
  Window window;
  ServedState state;   // Of the window's newest frame.
  std::string run_id;  // Of the run that the window's track ids belong to.
};

}  // namespace otolith::estimator
