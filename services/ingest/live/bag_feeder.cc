#include "services/ingest/live/bag_feeder.h"

#include <fmt/core.h>

#include <cstdlib>

#include "common/runtime/errors.h"

namespace otolith::ingest {
namespace {

bool Succeeds(const std::string& script, const std::string& argument) {
  const auto ending = ChildProcess({"/bin/sh", "-c", script + " >/dev/null 2>&1", argument})
                          .Wait(std::chrono::minutes(1));
  return ending && ending->exit_status == 0 && ending->signal == 0;
}

}  // namespace

CommandWords FindBagFeeder() {
  constexpr const char* kEnv = "/usr/bin/env";
  const char* chosen = std::getenv("OTOLITH_PYTHON");
  if (chosen == nullptr && Succeeds("command -v \"$0\"", "otolith-bag"))
    return {kEnv, "otolith-bag"};
  const std::string python = chosen == nullptr ? "python3" : chosen;
  if (Succeeds("\"$0\" -c 'import otolith.bag'", python))
    return {kEnv, python, "-m", "otolith.bag"};
  throw InputError(fmt::format(
      "bags are read by Otolith's Python package, which {} does not have; in Otolith's source "
      "folder run `pip install ./clients/python`, or set OTOLITH_PYTHON to a Python that has it",
      python));
}

}  // namespace otolith::ingest
