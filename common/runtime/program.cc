#include "common/runtime/program.h"

#include <grpc/support/log.h>
#include <malloc.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <csignal>

#include "common/runtime/errors.h"
#include "common/wire/json.h"

namespace otolith {
namespace {

// Wakes the signal thread when it should end.
constexpr int kWakeSignal = SIGURG;

// The message, as the inside of a JSON string.
class EscapedMessage final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& entry, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    for (const char letter : ValidUtf8({entry.payload.begin(), entry.payload.end()})) {
      if (letter == '"' || letter == '\\') out.push_back('\\');
      if (static_cast<unsigned char>(letter) < ' ') {
        fmt::format_to(std::back_inserter(out), "\\u{:04x}", static_cast<int>(letter));
      } else {
        out.push_back(letter);
      }
    }
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<EscapedMessage>();
  }
};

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
  std::signal(SIGXFSZ, SIG_IGN);  // A file at its size limit is then an error like a full disk.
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

void SetLogFormat(const std::string& format) {
  if (format == "text") return;
  if (format != "json") throw InputError("--log-format takes text or json, not '" + format + "'");
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<EscapedMessage>('*').set_pattern(
      R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","program":"%n","level":"%l","message":"%*"})");
  spdlog::set_formatter(std::move(formatter));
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
