#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace otolith {

// A program's path, and then its arguments.
using CommandWords = std::vector<std::string>;

// A process that outlives neither this object nor the thread that made it. It has a process group
// of its own, so Ctrl-C reaches only the parent, which decides how to stop it.
class ChildProcess {
 public:
  struct Ending {
    int exit_status = 0;
    int signal = 0;  // If it was killed.
    double cpu_s = 0;
    double peak_memory_mb = 0;
  };

  // With a descriptor in `output`, both its outputs go there. Throws std::system_error.
  explicit ChildProcess(const CommandWords& command, int output = -1);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  pid_t id() const { return id_; }

  // Does nothing once the process has ended.
  void Signal(int signal) const;

  // Gives nothing if it still runs after `patience`.
  std::optional<Ending> Wait(std::chrono::milliseconds patience = {});

 private:
  void Reap(int options);

  pid_t id_;
  std::optional<Ending> ending_;
};

// Replaces this process. Throws std::system_error.
[[noreturn]] void BecomeProgram(const CommandWords& command);

}  // namespace otolith
