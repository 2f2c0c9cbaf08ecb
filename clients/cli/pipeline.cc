#include "clients/cli/pipeline.h"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <utility>

#include "common/runtime/address.h"
#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/wire/pipeline.h"

namespace otolith::cli {

namespace {

constexpr const char* kMapper = "mapper";
// Each serves its metrics on the port after that of the one before.
constexpr std::array<std::string_view, 4> kMetricsOrder{"estimator", "tracker", "ingest", kMapper};

void AddOption(const std::string& name, const std::string& value, CommandWords& words) {
  if (!value.empty()) words.push_back(name + '=' + value);
}

// Port 0, for any free one, stays.
std::string WithLaterPort(const std::string& address, int step) {
  const size_t digits = address.rfind(':') + 1;
  const int port = Parse<int>(address.substr(digits)).value_or(0);
  return port == 0 ? address : address.substr(0, digits) + std::to_string(port + step);
}

// Gives `file` itself if it cannot be copied. The service that reads it will say why.
std::string CopyOf(const std::string& file, const std::filesystem::path& copy) {
  std::error_code error;
  return std::filesystem::copy_file(file, copy, error) ? copy.string() : file;
}

void AddUsage(const ChildProcess::Ending& ending, v1::ProcessUsage& usage) {
  usage.set_cpu_s(usage.cpu_s() + ending.cpu_s);
  usage.set_peak_memory_mb(std::max(usage.peak_memory_mb(), ending.peak_memory_mb));
}

}  // namespace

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

Pipeline::Pipeline(PipelineOptions options) : options_(std::move(options)), run_id_(NewRunId()) {
  // Without a checkpoint, a restarted estimator would begin a new world frame.
  SettingSources& settings = options_.service.settings;
  if (LoadSettings(settings).checkpoint_dir.empty() && options_.restarts > 0)
    settings.assignments.push_back("estimator.checkpoint_dir=" +
                                   (folder_ / "checkpoints").string());
  // Restarted services get copies, since the run may overwrite these, as it does a checkpoint.
  const std::string resume_copy = CopyOf(options_.resume_file, folder_ / "resume.pb");
  const std::string seed_copy = CopyOf(options_.seed_file, folder_ / "seed.pb");
  if (options_.map.empty() || StartMapper()) {
    for (const char* name : {"estimator", "tracker", "ingest"}) Start(name);
  }
  options_.resume_file = resume_copy;
  options_.seed_file = seed_copy;
  client_.emplace("unix:" + (folder_ / "grpc").string(), std::chrono::seconds(2));
}

void Pipeline::Start(const std::string& name) {
  Service& service = services_.emplace_front();
  service.usage.set_name(name);
  service.process.emplace(CommandOf(name));
}

// It binds its endpoints once it has opened the map, and then misses no frame.
bool Pipeline::StartMapper() {
  Start(kMapper);
  while (!exists(folder_ / "keyframes")) {
    if (const auto ending = services_.back().process.value().Wait(std::chrono::milliseconds(5)))
      return ending->exit_status != kExitBadInput;
  }
  return true;
}

std::optional<v1::Status> Pipeline::Status() {
  std::optional<v1::Status> status = AskForStatus();
  for (const Watchdog::News& news : watchdog_.Update(status, Watchdog::Clock::now())) Tell(news);
  return status;
}

// It is not killed, since it may be in a debugger, or the machine may only be swapping.
void Pipeline::Tell(const Watchdog::News& news) const {
  if (news.symptom.empty())
    return LogInfo(fmt::format("otolith-{} is at work again", news.service));
  const Service& service = *std::ranges::find(services_, news.service,
                                              [](const Service& one) { return one.usage.name(); });
  const bool restarts = std::cmp_less(service.usage.restarts(), options_.restarts);
  LogWarning(fmt::format(
      "otolith-{} {} for {} s: it is frozen, or the machine is overloaded; `kill -KILL {}` {}",
      news.service, news.symptom, Watchdog::kPatience.count(), service.process.value().id(),
      restarts ? "has it restarted" : "ends the run"));
}

std::optional<v1::Status> Pipeline::AskForStatus() {
  try {
    v1::Status status = client_.value().GetStatus();
    // A restarted service is to be as its clients left it.
    options_.listen = status.address();
    options_.paused = status.paused();
    if (const std::string& input = status.ingest().source().input_address(); !input.empty())
      options_.input = input;
    return status;
  } catch (const RpcError&) {
    return std::nullopt;
  }
}

std::optional<Pipeline::Failure> Pipeline::CheckServices() {
  std::optional<Failure> failure;
  for (auto& [process, usage, given_up] : services_) {
    const std::optional<ChildProcess::Ending> ending = process.value().Wait();
    if (!ending || given_up) continue;
    const bool dispensable = usage.name() == kMapper && (services_.size() > 1);
    if (ending->exit_status == kExitBadInput && !dispensable) {
      return Failure{fmt::format("otolith-{} refused its input", usage.name()), true};
    }
    if (failure || stopped_) continue;
    const std::string cause =
        ending->signal != 0
            ? fmt::format("otolith-{} died: {}", usage.name(), sigdescr_np(ending->signal))
            : fmt::format("otolith-{} ended with status {}", usage.name(), ending->exit_status);
    // One that gave up by itself has failed the stream, and would do so again.
    if (ending->exit_status != kExitDone ||
        std::cmp_greater_equal(usage.restarts(), options_.restarts)) {
      given_up = dispensable;
      if (given_up) {
        LogWarning(cause + "; the run goes on, and the map stays as it was last saved");
      } else {
        failure = {cause};
      }
      continue;
    }
    AddUsage(*ending, usage);
    usage.set_restarts(usage.restarts() + 1);
    LogWarning(
        fmt::format("{}; restart {} of at most {}", cause, usage.restarts(), options_.restarts));
    process.emplace(CommandOf(usage.name()));
  }
  return failure;
}

bool Pipeline::IsMapperAtWork(const v1::Status& status) {
  Service& last = services_.back();
  if (last.usage.name() != kMapper || last.given_up || status.mapper().finished()) return false;
  const auto now = Watchdog::Clock::now();
  if (status.mapper().connected() || !mapper_silent_since_) mapper_silent_since_ = now;
  if (now - *mapper_silent_since_ < Watchdog::kPatience) return true;
  LogWarning("otolith-mapper is silent, so the map stays as it was last saved");
  last.given_up = true;
  return false;
}

std::optional<v1::Map> Pipeline::SaveMap() {
  if (options_.map.empty()) return std::nullopt;
  try {
    client_.value().SaveMap();
  } catch (const RpcError&) {
    // The map's status says why.
  }
  try {
    return client_.value().GetMap();
  } catch (const RpcError&) {
    return std::nullopt;
  }
}

std::vector<v1::ProcessUsage> Pipeline::Stop() {
  constexpr std::chrono::seconds kPatience{3};
  stopped_ = true;
  client_.reset();  // A server waits for its clients to hang up.
  for (const Service& service : services_) service.process.value().Signal(SIGTERM);
  std::vector<v1::ProcessUsage> usages;
  for (auto& [process, usage, given_up] : services_) {
    if (!process.value().Wait(kPatience)) process->Signal(SIGKILL);
    AddUsage(process->Wait(kPatience).value_or(ChildProcess::Ending{}), usages.emplace_back(usage));
  }
  return usages;
}

CommandWords Pipeline::CommandOf(const std::string& name) const {
  const ServiceOptions& shared = options_.service;
  CommandWords words{"--stay", "--log-format=" + shared.log_format};
  AddOption("--keys", shared.access.keys, words);
  AddOption("--token-file", shared.access.token_file, words);
  if (shared.access.mutual_tls) words.emplace_back("--mutual-tls");
  if (shared.access.allow_unauthenticated) words.emplace_back("--allow-unauthenticated");
  const auto place = std::ranges::find(kMetricsOrder, name) - kMetricsOrder.begin();
  AddOption("--metrics", WithLaterPort(shared.metrics, static_cast<int>(place)), words);
  const CommandWords own = name == "ingest"    ? IngestWords()
                           : name == "tracker" ? TrackerWords()
                           : name == kMapper   ? MapperWords()
                                               : EstimatorWords();
  words.insert(words.end(), own.begin(), own.end());
  return ServiceCommand(name, words, shared.settings);
}

CommandWords Pipeline::IngestWords() const {
  CommandWords words{Link("images"), Link("inertial"), "--rate=" + options_.rate,
                     "--run-id=" + run_id_, "--truth=" + truth_file().string()};
  AddOption("--resume", options_.resume_file, words);
  AddOption("--mode", options_.mode, words);
  AddOption("--cameras", options_.cameras, words);
  AddOption("--input", options_.input, words);
  AddOption("--record", options_.record_folder, words);
  for (const std::string& file : options_.calibration) words.push_back("--calibration=" + file);
  for (const std::string& topic : options_.topics) words.push_back("--topic=" + topic);
  words.insert(words.end(), {"--", options_.source});
  words.insert(words.end(), options_.more_files.begin(), options_.more_files.end());
  return words;
}

CommandWords Pipeline::TrackerWords() const {
  CommandWords words{Link("images"), Link("tracks")};
  if (!options_.map.empty()) words.push_back(Link("map-images"));
  return words;
}

CommandWords Pipeline::EstimatorWords() const {
  CommandWords words{
      Link("tracks"), Link("inertial"), "--socket=" + (folder_ / "grpc").string(),
      "--trajectory=" + (std::filesystem::path(options_.out) / kTrajectoryName).string()};
  AddOption("--listen", options_.listen, words);
  AddOption("--seed", options_.seed_file, words);
  AddOption("--resume", options_.resume_file, words);
  if (options_.paused) words.emplace_back("--paused");
  if (!options_.map.empty()) words.insert(words.end(), {Link("keyframes"), Link("map-updates")});
  return words;
}

CommandWords Pipeline::MapperWords() const {
  CommandWords words{"--map=" + options_.map, "--out=" + options_.out, Link("keyframes"),
                     Link("map-updates"), "--images=ipc://" + (folder_ / "map-images").string()};
  if (options_.localize) words.emplace_back("--localize");
  return words;
}

std::string Pipeline::Link(const char* name) const {
  return fmt::format("--{}=ipc://{}", name, (folder_ / name).string());
}

}  // namespace otolith::cli
