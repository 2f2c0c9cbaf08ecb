#pragma once

#include <csignal>
#include <string>

#include "clients/cpp/client.h"
#include "common/files/trajectory.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {

constexpr SimulatorSettings kShortFlight{.duration_s = 4, .rest_s = 0, .width = 376, .height = 240};

// The arguments of `otolith run` for a demo that is quick to render, followed by `more`.
inline CommandWords SmallDemo(int seconds, const CommandWords& more) {
  CommandWords words{"demo", "--set=simulator.width=376", "--set=simulator.height=240",
                     "--set=simulator.duration_s=" + std::to_string(seconds)};
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

// Waits for a program to announce its gRPC address.
inline std::string AddressOf(const ProgramRun& run) {
  const std::string announcement = "serving gRPC on ";
  WaitUntil("the address", [&] { return run.output().find(announcement) != std::string::npos; });
  const std::string output = run.output();
  const size_t begin = output.find(announcement) + announcement.size();
  return output.substr(begin, output.find('\n', begin) - begin);
}

// `otolith run` on a free port, with a client. It stays until it is stopped.
class ServedRun {
 public:
  explicit ServedRun(const CommandWords& arguments)
      : program_(Command(arguments)), address_(AddressOf(program_)), client_(address_) {}
  ServedRun(const ServedRun&) = delete;
  ServedRun& operator=(const ServedRun&) = delete;
  ~ServedRun() {
    program_.process().Signal(SIGINT);
    program_.process().Wait(std::chrono::seconds(30));
  }

  ProgramRun& program() { return program_; }
  const std::string& address() const { return address_; }
  const Client& client() const { return client_; }
  std::filesystem::path out() const { return folder_ / "out"; }
  std::vector<StampedPose> trajectory() const { return ReadTrajectory(out() / "trajectory.tum"); }

  void WaitForPoses(std::uint32_t count) const {
    WaitUntil("poses", [&] { return client_.GetStatus().poses() >= count; });
  }

  void WaitForEnd() const {
    WaitUntil("the summary", [&] { return exists(out() / "summary.json"); });
  }

  // Runs a subcommand of `otolith` against this server.
  Outcome Ask(CommandWords words) const {
    words.push_back("--server=" + address_);
    return Otolith(words);
  }

 private:
  CommandWords Command(const CommandWords& arguments) const {
    CommandWords words{"otolith", "run", "--stay", "--listen=127.0.0.1:0", "--out", out()};
    words.insert(words.end(), arguments.begin(), arguments.end());
    return words;
  }

  TemporaryFolder folder_;
  ProgramRun program_;
  std::string address_;
  Client client_;
};

// `otolith run SOURCE` at full speed, to its end.
inline Outcome RunAtMax(const std::filesystem::path& out, const CommandWords& arguments) {
  CommandWords words{"run", "--rate=max", "--listen=127.0.0.1:0", "--out", out};
  words.insert(words.end(), arguments.begin(), arguments.end());
  return Otolith(words);
}

inline grpc::StatusCode CodeOf(const std::function<void()>& call) {
  try {
    call();
  } catch (const RpcError& error) {
    return error.code();
  }
  return grpc::OK;
}

}  // namespace otolith::testing
