#include <fmt/core.h>

#include <memory>

#include "common/config/camera_list.h"
#include "common/config/rate.h"
#include "common/files/bag_layout.h"
#include "common/files/write_file.h"
#include "common/runtime/address.h"
#include "common/runtime/program.h"
#include "common/runtime/service.h"
#include "common/runtime/sleep.h"
#include "common/transport/endpoints.h"
#include "common/wire/prior_file.h"
#include "services/ingest/fingerprint.h"
#include "services/ingest/link_sink.h"
#include "services/ingest/live/live_source.h"
#include "services/ingest/open_source.h"
#include "services/ingest/sources/euroc_writer.h"
#include "services/ingest/stamps/repeat_filter.h"
#include "services/ingest/survey.h"

namespace otolith::ingest {
namespace {

struct Options {
  std::string source;
  std::string mode;
  std::string cameras;
  std::vector<std::string> calibration;
  std::string rate = "1";
  std::string images = kDefaultImagesEndpoint;
  std::string inertial = kDefaultInertialEndpoint;
  std::string resume_file;
  std::string truth_file;
  std::string run_id;
  LiveOptions live;
  bool repeated = false;  // Whether this process has ended a run already.
};

SourceOptions SourceOptionsOf(const Options& options, const Settings& settings) {
  const std::optional<Mode> mode = ParseMode(options.mode);
  return {mode,
          options.calibration,
          settings.estimator.find_camera_rotation,
          ParseCameras(options.cameras, mode),
          settings.MendsStamps(),
          settings.imu_units,
          FromSeconds(settings.ImagePeriodS(false)),
          FromSeconds(settings.ImagePeriodS(true))};
}

std::unique_ptr<Source> Open(const Options& options, const Settings& settings, SkipLog& log) {
  return OpenSource(options.source, SourceOptionsOf(options, settings), settings.simulator, log);
}

// Returns the stamp of the exported frame.
Nanoseconds ResumeFrom(const std::string& prior_file, const Rig& rig, ReplayOptions& replay) {
  const v1::PriorFile file = ReadPriorFile(prior_file);
  const Nanoseconds time = file.state().timestamp_ns();
  const auto& frames = file.window().frames();
  const Nanoseconds shift =
      frames.empty() ? 0 : std::clamp(frames.rbegin()->shift_ns(), -kMaxFrameShift, kMaxFrameShift);
  replay.imu_from = time;
  return time - shift - FromSeconds(rig.time_offset_s);
}

StreamStart StartOf(const Options& options, const Settings& settings, const Rig& rig,
                    const ReplayOptions& replay) {
  const std::string fingerprint = Fingerprint(
      {options.source, options.cameras, !options.resume_file.empty(), replay.rate.has_value()}, rig,
      settings);
  // With another source, a run of the same name is another run.
  return {rig, replay.rate ? LinkPolicy::kLive : LinkPolicy::kLossless,
          options.run_id.empty() ? NewRunId() : options.run_id + '-' + fingerprint, fingerprint};
}

// Takes up the run of an earlier ingest. Returns the stamp of the last frame that the estimator
// has.
Nanoseconds Rejoin(const v1::Progress& progress, const Rig& rig, ReplayOptions& replay) {
  LogInfo("going on with the run that the estimator is in");
  replay.imu_from = replay.rate ? progress.frame_ns() : progress.covered_ns();
  return progress.frame_ns() - FromSeconds(rig.time_offset_s);
}

Metrics IngestMetrics(const v1::StageStatus& status) {
  Metrics metrics = MetricsOf(status);
  metrics.push_back({"bad_rows_total", "Samples, readings and rows that were passed over.",
                     1.0 * status.source().bad_rows()});
  metrics.push_back(
      {"bad_images_total", "Images that were passed over.", 1.0 * status.source().bad_images()});
  return metrics;
}

void WarnOf(const Finding& finding) { LogWarning(finding.fault + "; " + finding.fix); }

void WriteTruth(Source& source, const std::string& file) {
  OutputFile output(file);
  source.VisitGroundTruth([&](const StampedPose& pose) { output.Append(TumLine(pose)); });
}

int Record(const Options& options, const ServiceContext& context) {
  SkipLog log(LogWarning);
  Settings settings = context.settings;
  // A recording keeps what it was given.
  settings.mend_stamps = false;
  settings.image_period_s = 0;
  const std::unique_ptr<Source> source = Open(options, settings, log);
  const std::uint32_t frames = WriteEuroc(*source, options.live.record_folder, context.stop);
  if (context.stop.stop_requested()) {
    throw std::runtime_error("interrupted; the recording is short");
  }
  const Mode mode = source->rig().mode();
  fmt::print("Wrote {} {}frames to {}\n", frames,
             mode == Mode::kStereoImu || mode == Mode::kStereo ? "stereo " : "",
             options.live.record_folder);
  return kExitDone;
}

void StreamRecording(const Options& options, const ServiceContext& context, ReplayOptions replay,
                     SkipLog& log, LinkSink& sink) {
  const std::unique_ptr<Source> source = Open(options, context.settings, log);
  if (!options.resume_file.empty()) {
    source->SkipFramesThrough(ResumeFrom(options.resume_file, source->rig(), replay));
    if (source->frame_count() == 0) {
      throw InputError(fmt::format("{}: the source has no frame after this export, at {} s",
                                   options.resume_file, FormatSeconds(replay.imu_from.value())));
    }
  }
  if (!options.truth_file.empty()) WriteTruth(*source, options.truth_file);
  RepeatFilter fresh(context.settings.MendsStamps(), sink, log);
  Survey survey(source->rig(), WarnOf, fresh);
  const v1::Progress progress =
      sink.Start(StartOf(options, context.settings, source->rig(), replay), source->frame_count());
  if (progress.has_frame_ns()) source->SkipFramesThrough(Rejoin(progress, source->rig(), replay));
  Replay(*source, replay, survey, log, context.stop);
  survey.Finish();
}

void StreamFed(const Options& options, const ServiceContext& context, ReplayOptions replay,
               SkipLog& log, LinkSink& sink) {
  LiveOptions live = options.live;
  live.access = Access(context.access, context.keys);
  LiveSource source(options.source, SourceOptionsOf(options, context.settings), live, log);
  for (const std::string& choice : source.choices()) LogInfo(choice);
  if (!options.resume_file.empty())
    source.SkipFramesThrough(ResumeFrom(options.resume_file, source.rig(), replay));
  if (!options.truth_file.empty()) WriteFileAtomically(options.truth_file, "");
  RepeatFilter fresh(context.settings.MendsStamps(), sink, log);
  Survey survey(source.rig(), WarnOf, fresh);
  const v1::Progress progress =
      sink.Start(StartOf(options, context.settings, source.rig(), replay), 0);
  if (progress.has_frame_ns()) source.GoOnAfter(Rejoin(progress, source.rig(), replay));
  if (sink.rejoined() || progress.has_frame_ns()) source.RecordNextPart();
  source.Play(replay, survey, context.stop,
              {.on_listening =
                   [](const std::string& address) { LogInfo("taking sensor data on " + address); },
               .on_poll = [&](const std::string& address) { sink.AwaitDrivers(address); }});
  survey.Finish();
}

int Stream(const Options& options, const ServiceContext& context) {
  const ReplayOptions replay{.rate = ParseRate(options.rate)};
  SkipLog log(LogWarning);
  LinkSink sink(options.images, options.inertial, log, context.stop, context.keys);
  if (options.repeated) sink.NeverRejoin();
  const auto exposed = context.monitor.Expose([&] { return IngestMetrics(sink.status()); });
  try {
    (IsFed(options.source) ? StreamFed : StreamRecording)(options, context, replay, log, sink);
  } catch (const std::exception& error) {
    sink.Finish(error.what());
    throw;
  }
  if (!context.stop.stop_requested()) {
    sink.Finish("");
  } else if (!context.IsRestartable()) {
    sink.Finish("ingest was stopped");
  }
  if (context.stay) WaitForStop(context.stop);
  return kExitDone;
}

int Main(int argc, char** argv) {
  Options options;
  Command command("otolith-ingest", "Reads a source and feeds the tracker and the estimator.");
  command.Required("source", options.source, kSourceHelp);
  command.Repeated("more", options.live.more_files, kMoreFilesHelp);
  command.Optional("--mode", options.mode, kModeHelp);
  command.Optional("--cameras", options.cameras, kCamerasHelp);
  command.Repeated("--calibration", options.calibration, kCalibrationHelp);
  command.Repeated("--topic", options.live.topics, kTopicHelp);
  command.Optional("--input", options.live.address, kInputHelp);
  command.Optional("--rate", options.rate, kRateHelp);
  command.Optional("--images", options.images, "The tracker's endpoint");
  command.Optional("--inertial", options.inertial, "The estimator's endpoint for the IMU");
  command.Optional("--resume", options.resume_file, "Begin after this prior file's export");
  command.Optional("--run-id", options.run_id,
                   "Names the run, so that it goes on even if the estimator is restarted too");
  command.Optional("--truth", options.truth_file, "Write the source's ground truth to this file");
  command.Optional(
      "--record", options.live.record_folder,
      "Write the source to this folder in the EuRoC layout. Only a bag or live data is also sent");
  return RunService("ingest", command, argc, argv, [&](const ServiceContext& context) {
    CheckMoreFiles(options.source, options.live.more_files);
    const bool sends = options.live.record_folder.empty() || IsFed(options.source);
    const Options now = options;
    options.repeated = true;
    options.run_id.clear();  // It names the first run alone.
    return sends ? Stream(now, context) : Record(now, context);
  });
}

}  // namespace
}  // namespace otolith::ingest

int main(int argc, char** argv) {
  return otolith::RunProgram("ingest", [&] { return otolith::ingest::Main(argc, argv); });
}
