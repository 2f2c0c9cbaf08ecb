#include "common/runtime/python_program.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "common/runtime/errors.h"

namespace otolith {
namespace {

bool Succeeds(const std::string& script, const std::string& argument) {
  const auto ending = ChildProcess({"/bin/sh", "-c", script + " >/dev/null 2>&1", argument})
                          .Wait(std::chrono::minutes(1));
  return ending && ending->exit_status == 0 && ending->signal == 0;
}

}  // namespace

CommandWords FindPythonProgram(const std::string& name, const std::string& job) {
  constexpr const char* kEnv = "/usr/bin/env";
  const std::string program = "otolith-" + name;
  const std::string module_name = "otolith." + name;
  const char* chosen = std::getenv("OTOLITH_PYTHON");
  // The one that is built and installed with the programs has their version.
  const std::filesystem::path own =
      std::filesystem::read_symlink("/proc/self/exe").replace_filename(program);
  if (chosen == nullptr && access(own.c_str(), X_OK) == 0) return {own};
  if (chosen == nullptr && Succeeds("command -v \"$0\"", program)) return {kEnv, program};
  const std::string python = chosen == nullptr ? "python3" : chosen;
  if (Succeeds("\"$0\" -c 'import " + module_name + "'", python))
    return {kEnv, python, "-m", module_name};
  throw InputError(fmt::format(
      "{} by Otolith's Python package, which {} does not have; in Otolith's source "
      "folder run `make feeder`{}, or run `pip install ./clients/python` in a virtualenv and set "
      "OTOLITH_PYTHON to its Python",
      job, python, chosen == nullptr ? "" : " and unset OTOLITH_PYTHON"));
}

}  // namespace otolith
