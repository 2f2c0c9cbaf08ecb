#include "common/runtime/child_process.h"

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <system_error>
#include <thread>

namespace otolith {
namespace {

[[noreturn]] void FailToStart(const CommandWords& command) {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), "cannot start " + command.front());
}

std::vector<char*> ArgumentVector(const CommandWords& command) {
  std::vector<char*> pointers;
  for (const std::string& word : command) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

// Between fork and exec only async-signal-safe calls are allowed, and nothing may return.
[[noreturn]] void RunInChild(char* const* arguments, pid_t parent, int output) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // Outside the foreground group, a terminal may otherwise stop a process that writes to it.
  signal(SIGTTOU, SIG_IGN);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  if (output >= 0) {
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
  }
  if (getppid() == parent) execv(arguments[0], arguments);
  _exit(127);
}

double Seconds(const timeval& time) {
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
}

pid_t Spawn(const CommandWords& command, int output) {
  if (access(command.front().c_str(), X_OK) != 0) FailToStart(command);
  const std::vector<char*> arguments = ArgumentVector(command);
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) FailToStart(command);
  if (child == 0) RunInChild(arguments.data(), parent, output);
  return child;
}

}  // namespace

ChildProcess::ChildProcess(const CommandWords& command, int output) : id_(Spawn(command, output)) {}

ChildProcess::~ChildProcess() {
  Signal(SIGKILL);
  Reap(0);
}

void ChildProcess::Signal(int signal) const {
  if (!ending_) kill(id_, signal);
}

std::optional<ChildProcess::Ending> ChildProcess::Wait(std::chrono::milliseconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  for (Reap(WNOHANG); !ending_ && std::chrono::steady_clock::now() < deadline; Reap(WNOHANG)) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return ending_;
}

void ChildProcess::Reap(int options) {
  int status = 0;
  rusage usage{};
  if (ending_ || wait4(id_, &status, options, &usage) != id_) return;
  ending_ = {.exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : 0,
             .signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0,
             .cpu_s = Seconds(usage.ru_utime) + Seconds(usage.ru_stime),
             .peak_memory_mb = static_cast<double>(usage.ru_maxrss) / 1024};
}

void BecomeProgram(const CommandWords& command) {
  execv(command.front().c_str(), ArgumentVector(command).data());
  FailToStart(command);
}

}  // namespace otolith
