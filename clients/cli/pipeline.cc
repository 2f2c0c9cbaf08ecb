#include "clients/cli/pipeline.h"

#include <fmt/core.h>

#include <csignal>
#include <cstring>

#include "common/runtime/errors.h"

namespace otolith::cli {

CommandWords ServiceCommand(const std::string& name, const CommandWords& arguments,
                            const SettingSources& settings) {
  const std::filesystem::path programs =
      std::filesystem::read_symlink("/proc/self/exe").parent_path();
  CommandWords command{programs / ("otolith-" + name)};
  if (!settings.config_file.empty()) command.push_back("--config=" + settings.config_file);
  for (const std::string& assignment : settings.assignments) {
    command.push_back("--set=" + assignment);
  }
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

Pipeline::Pipeline(const PipelineOptions& options) {
  const auto link = [&](const char* name) {
    return fmt::format("--{}=ipc://{}", name, (folder_ / name).string());
  };
  const std::string socket = folder_ / "grpc";
  const std::string trajectory = std::filesystem::path(options.out) / kTrajectoryName;
  CommandWords estimator{"--stay", link("tracks"), link("inertial"), "--socket=" + socket,
                         "--trajectory=" + trajectory};
  CommandWords ingest{"--stay", link("images"), link("inertial"), "--rate=" + options.rate,
                      "--truth=" + truth_file().string()};
  if (!options.listen.empty()) estimator.push_back("--listen=" + options.listen);
  if (!options.seed_file.empty()) estimator.push_back("--seed=" + options.seed_file);
  if (options.paused) estimator.emplace_back("--paused");
  if (!options.resume_file.empty()) {
    for (CommandWords* words : {&estimator, &ingest}) {
      words->push_back("--resume=" + options.resume_file);
    }
  }
  if (!options.mode.empty()) ingest.push_back("--mode=" + options.mode);
  for (const std::string& file : options.calibration) ingest.push_back("--calibration=" + file);
  for (const std::string& topic : options.topics) ingest.push_back("--topic=" + topic);
  if (!options.input.empty()) ingest.push_back("--input=" + options.input);
  if (!options.record_folder.empty()) ingest.push_back("--record=" + options.record_folder);
  ingest.insert(ingest.end(), {"--", options.source});

  const auto start = [&](const std::string& name, const CommandWords& arguments) {
    services_.emplace_back(name, ServiceCommand(name, arguments, options.settings));
  };
  start("ingest", ingest);
  start("tracker", {"--stay", link("images"), link("tracks")});
  start("estimator", estimator);
  client_.emplace("unix:" + socket, std::chrono::seconds(2));
}

std::optional<v1::Status> Pipeline::Status() const {
  try {
    return client_.value().GetStatus();
  } catch (const RpcError&) {
    return std::nullopt;
  }
}

std::optional<Pipeline::Failure> Pipeline::CheckServices() {
  std::optional<Failure> failure;
  for (Service& service : services_) {
    const std::optional<ChildProcess::Ending> ending = service.process.Wait();
    if (!ending) continue;
    if (ending->exit_status == kExitBadInput) {
      return Failure{fmt::format("otolith-{} refused its input", service.name), true};
    }
    if (failure || stopped_) continue;
    failure = {
        ending->signal != 0
            ? fmt::format("otolith-{} died: {}", service.name, sigdescr_np(ending->signal))
            : fmt::format("otolith-{} ended with status {}", service.name, ending->exit_status)};
  }
  return failure;
}

std::vector<v1::ProcessUsage> Pipeline::Stop() {
  constexpr std::chrono::seconds kPatience{3};
  stopped_ = true;
  client_.reset();  // A server waits for its clients to hang up.
  for (const Service& service : services_) service.process.Signal(SIGTERM);
  std::vector<v1::ProcessUsage> usages;
  for (Service& service : services_) {
    if (!service.process.Wait(kPatience)) service.process.Signal(SIGKILL);
    const ChildProcess::Ending ending =
        service.process.Wait(kPatience).value_or(ChildProcess::Ending{});
    v1::ProcessUsage& usage = usages.emplace_back();
    usage.set_name(service.name);
    usage.set_cpu_s(ending.cpu_s);
    usage.set_peak_memory_mb(ending.peak_memory_mb);
  }
  return usages;
}

}  // namespace otolith::cli
