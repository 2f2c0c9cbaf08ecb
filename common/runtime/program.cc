#include "common/runtime/program.h"

#include <grpc/support/log.h>
#include <malloc.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <csignal>

#include "common/runtime/errors.h"

namespace otolith {
namespace {

// Wakes the signal thread when it should end.
constexpr int kWakeSignal = SIGURG;

void SetUpLog(const std::string& name) {
  auto logger = spdlog::stderr_logger_mt(name);
  // On a terminal, first erase the progress line that `otolith run` may have drawn.
  logger->set_pattern(isatty(STDERR_FILENO) == 1 ? "\r\033[K%n: %l: %v" : "%n: %l: %v");
  spdlog::set_default_logger(std::move(logger));
  // What matters of gRPC's failures comes back through its calls, in plainer words.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) {
    gpr_set_log_function([](gpr_log_func_args* /*entry*/) {});
  }
}

// glibc would hand every freed image back to the kernel, and fault its pages in again.
void KeepFreedImages() {
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
}

}  // namespace

int RunProgram(const std::string& name, const std::function<int()>& body) {
  SetUpLog(name);
  KeepFreedImages();
  try {
    return body();
  } catch (const InputError& error) {
    LogError(error.what());
    return kExitBadInput;
  } catch (const std::exception& error) {
    LogError(error.what());
    return kExitFailed;
  }
}

void LogInfo(const std::string& message) { spdlog::log(spdlog::level::info, message); }
void LogWarning(const std::string& message) { spdlog::log(spdlog::level::warn, message); }
void LogError(const std::string& message) { spdlog::log(spdlog::level::err, message); }

StopSignal::StopSignal() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, kWakeSignal}) sigaddset(&signals, signal);
  struct sigaction hangup {};
  sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) sigaddset(&signals, SIGHUP);  // `nohup` ignores it.
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  thread_ = std::jthread([this, signals](const std::stop_token& ending) {
    while (!ending.stop_requested()) {
      int signal = 0;
      if (sigwait(&signals, &signal) != 0 || signal == kWakeSignal) continue;
      number_ = signal;
      source_.request_stop();
    }
  });
}

StopSignal::~StopSignal() {
  const pthread_t handle = thread_.native_handle();
  thread_.request_stop();
  pthread_kill(handle, kWakeSignal);
}

}  // namespace otolith
