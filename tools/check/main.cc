// `otolith check`. It is a program of its own because it needs both ingest's and the tracker's
// code.

#include <fmt/core.h>

#include <mutex>

#include "common/config/camera_list.h"
#include "common/files/bag_layout.h"
#include "common/runtime/command_line.h"
#include "common/runtime/program.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/live/bag_feeder.h"
#include "services/ingest/live/live_source.h"
#include "services/ingest/open_source.h"
#include "tools/check/inspection.h"

namespace otolith::check {
namespace {

struct Options {
  std::string source;
  std::string mode;
  std::string cameras;
  std::vector<std::string> calibration;
  ingest::LiveOptions live;
  SettingSources settings;
};

struct Discard final : ingest::Sink {
  void OnImu(const std::vector<ImuSample>& /*samples*/) override {}
  void OnReading(const Reading& /*reading*/) override {}
  void OnFrame(const ImageFrame& /*frame*/) override {}
};

class Checker {
 public:
  Checker(const Options& options, std::stop_token stop)
      : options_(options),
        settings_(LoadSettings(options.settings)),
        source_{ParseMode(options.mode),
                options.calibration,
                settings_.estimator.find_camera_rotation,
                ParseCameras(options.cameras, ParseMode(options.mode)),
                false,
                settings_.imu_units},
        stop_(std::move(stop)) {}

  Report Check() {
    const std::string& name = options_.source;
    try {
      CheckMoreFiles(name, options_.live.more_files);
      if (std::error_code error; name == "live" || (std::filesystem::is_regular_file(name, error) &&
                                                    !ingest::IsFed(name))) {
        CheckCalibration();
      } else {
        ingest::IsFed(name) ? CheckBag() : CheckRecording();
      }
    } catch (const InputError& error) {
      report_.Add({"refusal", Finding::Weight::kFatal, error.what()});
    }
    for (const std::string& remark : remarks_)
      report_.Add({remark, Finding::Weight::kWarning, remark});
    if (log_.bad_rows() + log_.bad_images() > 0) {
      report_.facts.push_back(
          fmt::format("{} rows and {} images are skipped; a run does the same, and more than one "
                      "in twenty would stop it",
                      log_.bad_rows(), log_.bad_images()));
    }
    return report_;
  }

 private:
  void CheckCalibration() {
    std::vector<std::string> files = source_.calibration;
    if (options_.source != "live") files.insert(files.begin(), options_.source);
    if (files.empty()) throw InputError("give the live rig's files with --calibration");
    const ingest::GivenCalibration given = ingest::ReadCalibrationFiles(files);
    ingest::Report(given, log_);
    if (given.cameras.empty())
      log_.Note("no file has cameras; for any mode but imu-gnss, add one with --calibration");
    const ingest::SensorChoice choice = ChooseCalibrated(given, source_, log_);
    report_.rig = RigOf(given, choice, log_);
    report_.camera_numbers = choice.cameras;
    Discard nowhere;
    const ingest::Survey noise(
        *report_.rig, [&](const Finding& finding) { report_.Add(finding); }, nowhere);
  }

  void CheckBag() {
    CommandWords list = ingest::FindBagFeeder();
    list.insert(list.end(), {"--list", "--", options_.source});
    list.insert(list.end(), options_.live.more_files.begin(), options_.live.more_files.end());
    fmt::print("{}\n", IsVideo(options_.source) ? "Video" : "Topics");
    std::fflush(stdout);
    for (ChildProcess lister(list);
         !stop_.stop_requested() && !lister.Wait(std::chrono::milliseconds(100));) {
    }
    ingest::LiveSource bag(options_.source, source_, options_.live, log_);
    report_.rig = bag.rig();
    report_.camera_numbers = bag.camera_numbers();
    Inspect(
        bag.rig(), settings_, log_, [&](ingest::Sink& sink) { bag.Play({}, sink, stop_); },
        report_);
  }

  void CheckRecording() {
    const auto source = ingest::OpenSource(options_.source, source_, settings_.simulator, log_);
    report_.rig = source->rig();
    report_.camera_numbers = source->camera_numbers();
    source->VisitGroundTruth([](const StampedPose& /*pose*/) {});
    Inspect(
        source->rig(), settings_, log_,
        [&](ingest::Sink& sink) { Replay(*source, {}, sink, log_, stop_); }, report_);
  }

  const Options& options_;
  Settings settings_;
  ingest::SourceOptions source_;
  std::stop_token stop_;
  Report report_;
  std::mutex mutex_;  // Images are read on another thread.
  std::vector<std::string> remarks_;
  ingest::SkipLog log_{[this](const std::string& remark) {
                         const std::scoped_lock lock(mutex_);
                         remarks_.push_back(remark);
                       },
                       [this](const std::string& file) { report_.files.push_back(file); }};
};

int Main(int argc, char** argv) {
  Options options;
  Command command("otolith-check", "Shows a source's rig, and names what is wrong with its data.");
  command.Required("source", options.source, kSourceHelp);
  command.Repeated("more", options.live.more_files, kMoreFilesHelp);
  command.Optional("--mode", options.mode, kModeHelp);
  command.Optional("--cameras", options.cameras, kCamerasHelp);
  command.Repeated("--calibration", options.calibration, kCalibrationHelp);
  command.Repeated("--topic", options.live.topics, kTopicHelp);
  command.SettingOptions(options.settings);
  command.OnRun([&] {
    const StopSignal signal;
    const Report report = Checker(options, signal.token()).Check();
    if (signal.number() != 0) return 128 + signal.number();
    fmt::print("{}", Describe(report));
    return report.IsUsable() ? kExitDone : kExitBadInput;
  });
  return command.Run(argc, argv);
}

}  // namespace
}  // namespace otolith::check

int main(int argc, char** argv) {
  return otolith::RunProgram("check", [&] { return otolith::check::Main(argc, argv); });
}
