#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "common/config/settings.h"
#include "common/runtime/command_line.h"
#include "common/runtime/monitor.h"
#include "common/security/access.h"

namespace otolith {

// The flags that the services and `otolith run` have in common.
struct ServiceOptions {
  SettingSources settings;
  AccessOptions access;
  std::string metrics;
  std::string log_format = "text";

  void AddTo(Command& command);
};

// What a service's body is given.
struct ServiceContext {
  Settings settings;
  KeyFolder keys;
  AccessOptions access;
  Monitor& monitor;
  std::stop_token stop;
  bool stay = false;  // Whether to go on until `stop` once the stream has ended.

  // For a link that this service binds. Warns if it is open to a network.
  LinkKeys ReceiverKeys(const std::string& endpoint) const;

  // Adds to a stage's status those of the endpoints that it binds which are open to a network.
  void ShowKeyless(std::initializer_list<std::string> bound, v1::StageStatus& status) const;

  // A service that is stopped then leaves its stream open, for its successor.
  bool IsRestartable() const { return !settings.checkpoint_dir.empty(); }
};

// Adds the options that all services have to `command`, parses the arguments and runs `body`: once
// or, with --repeat, for each run. `role` names the service's folder of keys.
int RunService(const std::string& role, Command& command, int argc, const char* const* argv,
               const std::function<int(const ServiceContext&)>& body);

}  // namespace otolith
