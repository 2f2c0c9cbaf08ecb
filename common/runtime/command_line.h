#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "common/config/settings.h"

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace otolith {

// A program or one of its subcommands, with its options. It is a narrow front for CLI11, whose
// header takes long enough to compile that only one file should include it.
// The variables that options are bound to must outlive Run.
class Command {
 public:
  using Action = std::function<int()>;  // Returns the exit status.

  Command(const std::string& program, const std::string& description);

  Command Subcommand(const std::string& name, const std::string& description);

  // A name without dashes is a positional argument.
  void Required(const std::string& name, std::string& value, const std::string& help);
  void Optional(const std::string& name, std::string& value, const std::string& help);
  void Repeated(const std::string& name, std::vector<std::string>& values, const std::string& help);
  void Flag(const std::string& name, bool& value, const std::string& help);
  void SettingOptions(SettingSources& sources);

  void OnRun(Action action);

  // Parses the arguments and runs the chosen action, or prints help or the mistake.
  int Run(int argc, const char* const* argv);

 private:
  struct Program;
  Command(std::shared_ptr<Program> program, CLI::App* app);

  std::shared_ptr<Program> program_;
  CLI::App* app_;
};

}  // namespace otolith
