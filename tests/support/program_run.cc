#include "tests/support/program_run.h"

#include <fcntl.h>
#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <stdexcept>
#include <thread>

#include "common/files/read_file.h"

namespace otolith::testing {
namespace {

constexpr std::chrono::minutes kHangLimit{5 * kSlowdown};

class Descriptor {
 public:
  explicit Descriptor(const std::filesystem::path& file)
      : number_(open(file.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(number_); }

  int number() const { return number_; }

 private:
  int number_;
};

CommandWords WithPath(CommandWords words) {
  words.front() = OTOLITH_BIN "/" + words.front();
  return words;
}

}  // namespace

ProgramRun::ProgramRun(CommandWords words)
    : process_(WithPath(std::move(words)), Descriptor(folder_ / "output").number()) {}

std::string ProgramRun::output() const { return TextOf(folder_ / "output"); }

int ProgramRun::Finish() {
  const auto ending = process_.Wait(kHangLimit);
  if (!ending) throw std::runtime_error("the program hangs, after printing: " + output());
  return ending->signal != 0 ? -ending->signal : ending->exit_status;
}

Outcome Otolith(const CommandWords& arguments) {
  CommandWords words{"otolith"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  ProgramRun run(words);
  const int status = run.Finish();
  return {status, run.output()};
}

void WaitUntil(const std::string& what, const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + kHangLimit / 2;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) {
      throw std::runtime_error("waited in vain for " + what);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

std::string TextOf(const std::filesystem::path& file) { return ReadFile(file, SIZE_MAX); }

void ParseJson(const std::string& json, google::protobuf::Message& message) {
  const auto status = google::protobuf::util::JsonStringToMessage(json, &message);
  if (!status.ok()) throw std::runtime_error(status.ToString() + " in " + json);
}

v1::RunSummary SummaryIn(const std::filesystem::path& folder) {
  v1::RunSummary summary;
  ParseJson(TextOf(folder / "summary.json"), summary);
  return summary;
}

std::optional<std::filesystem::path> RealRecording(const std::string& name) {
  const char* folder = std::getenv("OTOLITH_DATA");
  if (folder == nullptr || *folder == '\0') return std::nullopt;
  const std::filesystem::path recording = std::filesystem::path(folder) / name;
  return is_directory(recording) ? std::optional(recording) : std::nullopt;
}

}  // namespace otolith::testing
