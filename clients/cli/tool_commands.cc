#include <fmt/core.h>

#include <memory>

#include "clients/cli/commands.h"
#include "clients/cli/evaluation.h"
#include "clients/cli/output.h"
#include "clients/cli/pipeline.h"
#include "common/files/bag_layout.h"
#include "common/files/euroc_layout.h"
#include "common/files/kitti_layout.h"
#include "common/runtime/child_process.h"
#include "common/runtime/program.h"
#include "common/security/make_keys.h"
#include "common/sensors/mode.h"

namespace otolith::cli {
namespace {

struct ToolOptions {
  Output output;
  SettingSources settings;
  std::string estimate;
  std::string truth;
  std::string out;
  std::string mode;
  std::string cameras;
  std::string source;
  std::vector<std::string> more_files;
  std::vector<std::string> calibration;
  std::vector<std::string> topics;
  std::vector<std::string> hosts;
};

// A folder is a run's output or a recording.
std::vector<StampedPose> ReadPoses(std::filesystem::path path) {
  std::error_code error;
  const bool kitti = IsKittiSequence(path);
  if (!kitti && is_directory(path, error)) {
    path = exists(path / kTrajectoryName) ? path / kTrajectoryName : EurocTruthFile(FindMav0(path));
  }
  std::vector<StampedPose> poses =
      kitti ? ReadKittiTruth(path, LogWarning) : ReadTrajectory(path, LogWarning);
  if (poses.empty()) throw InputError(path.string() + ": the file has no poses");
  return poses;
}

int Eval(const ToolOptions& options) {
  const std::vector<StampedPose> estimate = ReadPoses(options.estimate);
  const std::vector<StampedPose> truth = ReadPoses(options.truth);
  const std::optional<v1::TrajectoryError> error = Evaluate(estimate, truth);
  if (!error) {
    throw InputError(fmt::format(
        "the truth ({} to {} s) covers fewer than three poses of the estimate ({} to {} s)",
        FormatSeconds(truth.front().time), FormatSeconds(truth.back().time),
        FormatSeconds(estimate.front().time), FormatSeconds(estimate.back().time)));
  }
  options.output.Show(*error);
  return kExitDone;
}

int Simulate(const ToolOptions& options) {
  if (options.out.empty()) throw InputError("--out must name a folder");
  CommandWords words{"demo", "--record", options.out};
  if (!options.mode.empty()) words.push_back("--mode=" + options.mode);
  BecomeProgram(ServiceCommand("ingest", words, options.settings));
}

int Check(const ToolOptions& options) {
  CommandWords words;
  if (!options.mode.empty()) words.push_back("--mode=" + options.mode);
  if (!options.cameras.empty()) words.push_back("--cameras=" + options.cameras);
  for (const std::string& file : options.calibration) words.push_back("--calibration=" + file);
  for (const std::string& topic : options.topics) words.push_back("--topic=" + topic);
  words.insert(words.end(), {"--", options.source});
  words.insert(words.end(), options.more_files.begin(), options.more_files.end());
  BecomeProgram(ServiceCommand("check", words, options.settings));
}

int ListSettings(const ToolOptions& options) {
  for (const auto& [key, value, allowed, meaning, unit] :
       otolith::Describe(LoadSettings(options.settings))) {
    Print(fmt::format("# {}\n# Takes {}{}.\n{}: {}\n\n", meaning, allowed,
                      unit.empty() ? "" : ", in " + unit, key, value));
  }
  return kExitDone;
}

}  // namespace

void AddToolCommands(Command& program) {
  const auto options = std::make_shared<ToolOptions>();

  Command check =
      program.Subcommand("check", "Show a source's rig, and name what is wrong with its data");
  check.Required("source", options->source, "A source as for run, or a calibration file");
  check.Repeated("more", options->more_files, kMoreFilesHelp);
  check.Optional("--mode", options->mode, kModeHelp);
  check.Optional("--cameras", options->cameras, kCamerasHelp);
  check.Repeated("--calibration", options->calibration, kCalibrationHelp);
  check.Repeated("--topic", options->topics, kTopicHelp);
  check.SettingOptions(options->settings);
  check.OnRun([options] { return Check(*options); });

  Command eval = program.Subcommand("eval", "The absolute trajectory error of an estimate");
  eval.Required("estimate", options->estimate, "A TUM file, or the folder of a run");
  eval.Required("truth", options->truth, "A TUM file, a EuRoC ground-truth file, or a recording");
  options->output.AddTo(eval);
  eval.OnRun([options] { return Eval(*options); });

  Command simulate =
      program.Subcommand("simulate", "Write a simulated recording in the EuRoC layout");
  simulate.Required("--out", options->out, "The folder to write");
  simulate.Optional("--mode", options->mode, kModeHelp);
  simulate.SettingOptions(options->settings);
  simulate.OnRun([options] { return Simulate(*options); });

  Command keys =
      program.Subcommand("keys", "Make certificates, a token and link keys for one pipeline");
  keys.Required("--out", options->out, "The folder to make");
  keys.Repeated("--host", options->hosts, "A name or address by which clients reach the servers");
  keys.OnRun([options] {
    MakeKeys(options->out, options->hosts);
    Print(
        fmt::format("Wrote the keys to {}. Give each program --keys with it, or with a copy of its "
                    "own folder.\n",
                    options->out));
    return kExitDone;
  });

  Command settings = program.Subcommand("settings", "Every setting, as a file for --config");
  settings.SettingOptions(options->settings);
  settings.OnRun([options] { return ListSettings(*options); });
}

}  // namespace otolith::cli
