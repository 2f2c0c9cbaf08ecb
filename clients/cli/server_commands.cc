#include <memory>
#include <utility>

#include "clients/cli/calibration_file.h"
#include "clients/cli/commands.h"
#include "clients/cli/output.h"
#include "common/runtime/program.h"
#include "common/wire/prior_file.h"

namespace otolith::cli {
namespace {

struct ServerOptions {
  Server server;
  Output output;
  std::string at;
  std::string rate = "frame";
  std::string count;
  std::string file;
  bool whole = false;
  bool reconnect = false;
};

void ShowPose(const ServerOptions& options, const Client& client) {
  if (options.at.empty()) return options.output.Show(client.GetLatestState());
  const std::optional<std::int64_t> time = Parse<std::int64_t>(options.at);
  if (!time) throw InputError("--at takes whole nanoseconds, not '" + options.at + "'");
  options.output.Show(client.GetStateAt(*time));
}

void ShowCalibration(const ServerOptions& options, const Client& client) {
  const v1::Status status = client.GetStatus();
  if (!status.has_calibration())
    throw InputError("the estimator has no calibration from ingest yet");
  if (!options.file.empty()) WriteCalibration(status, options.file);
  options.output.Show(status.calibration());
}

void Watch(const ServerOptions& options, const Client& client) {
  if (options.rate != "frame" && options.rate != "imu") {
    throw InputError("--rate must be frame or imu, not '" + options.rate + "'");
  }
  const std::int64_t limit = Parse<std::int64_t>(options.count).value_or(0);
  if (!options.count.empty() && limit < 1) {
    throw InputError("--count must be a whole number from 1 up, not '" + options.count + "'");
  }
  std::int64_t shown = 0;
  bool cut_off = false;
  client.FollowStates(
      options.rate == "imu" ? v1::StreamStatesRequest::RATE_IMU
                            : v1::StreamStatesRequest::RATE_FRAME,
      [&](const v1::State& state) {
        if (std::exchange(cut_off, false)) LogInfo("the states come again");
        Print(options.output.json ? ToJson(state, JsonLayout::kOneLine) : DescribeBriefly(state));
        return ++shown != limit;
      },
      [&](const Outage& outage) {
        if (!outage.silence && !options.reconnect) return false;
        if (!std::exchange(cut_off, true))
          LogWarning(std::string(outage.error.what()) + "; trying again");
        return true;
      });
}

}  // namespace

void AddServerCommands(Command& program) {
  using Body = std::function<void(const ServerOptions&, const Client&)>;
  const auto options = std::make_shared<ServerOptions>();
  const auto add = [&](const char* name, const char* description, const Body& body) {
    Command command = program.Subcommand(name, description);
    options->server.AddTo(command);
    options->output.AddTo(command);
    command.OnRun([options, body] {
      body(*options, options->server.Connect());
      return kExitDone;
    });
    return command;
  };
  const auto show = [](auto call) -> Body {
    return [call](const ServerOptions& given, const Client& client) {
      given.output.Show((client.*call)());
    };
  };

  add("status", "The phase, and what each stage waits for", show(&Client::GetStatus));
  add("pose", "The latest state", ShowPose)
      .Optional("--at", options->at, "The state at this time in nanoseconds instead");
  Command watch = add("watch", "States as they come, until the source ends", Watch);
  watch.Optional("--rate", options->rate, "frame or imu");
  watch.Optional("--count", options->count, "Stop after this many");
  watch.Flag("--reconnect", options->reconnect, "Also wait for a server that is stopped or absent");
  add("window", "The sliding window's frames, landmarks, factors and prior",
      [](const ServerOptions& given, const Client& client) {
        given.output.Show(
            client.GetWindowAs(given.whole ? kPriorFormatVersion : kDefaultPriorFormat));
      })
      .Flag("--whole", options->whole, "With all calibration variables, as in prior format 3");
  add("calibration", "The calibration in use, and how well its estimated parts are known",
      ShowCalibration)
      .Optional("--save", options->file, "Also write it to this file, for --calibration");
  add("pause", "Stop taking frames", show(&Client::Pause));
  add("resume", "Take frames again", show(&Client::Resume));
  add("reset", "Forget everything and initialize again", show(&Client::Reset));

  Command health = program.Subcommand("health", "Exit with 0 if a service says that it is healthy");
  options->server.AddTo(health);
  health.OnRun([options] {
    const bool healthy = options->server.Connect().IsHealthy();
    Print(healthy ? "healthy\n" : "not healthy\n");
    return healthy ? kExitDone : kExitFailed;
  });
}

}  // namespace otolith::cli
