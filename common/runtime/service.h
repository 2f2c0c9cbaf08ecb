#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "common/config/settings.h"
#include "common/runtime/command_line.h"

namespace otolith {

// What a service's body is given.
struct ServiceContext {
  Settings settings;
  std::stop_token stop;
  bool stay = false;  // Whether to go on until `stop` once the stream has ended.
};

// Adds the options that all three services have to `command`, parses the arguments and runs `body`.
int RunService(Command& command, int argc, const char* const* argv,
               const std::function<int(const ServiceContext&)>& body);

}  // namespace otolith
