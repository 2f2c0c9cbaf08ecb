#pragma once

#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/runtime/service.h"

namespace otolith {

// Whether a service was given a mapper's endpoint, and has any keys that it needs for it. A folder
// of keys that was made without the mapper's still serves the odometry.
inline bool CanReachMapper(const std::string& endpoint, const ServiceContext& context) {
  if (endpoint.empty()) return false;
  try {
    context.keys.ForSender(endpoint, "mapper");
    return true;
  } catch (const InputError& error) {
    LogWarning(std::string("going on without the mapper: ") + error.what() +
               "; `otolith keys` makes a folder with its keys");
    return false;
  }
}

}  // namespace otolith
