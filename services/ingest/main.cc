#include <fmt/core.h>

#include <memory>
#include <random>

#include "common/config/rate.h"
#include "common/files/write_file.h"
#include "common/runtime/program.h"
#include "common/runtime/service.h"
#include "common/runtime/sleep.h"
#include "common/transport/endpoints.h"
#include "common/wire/prior_file.h"
#include "services/ingest/link_sink.h"
#include "services/ingest/open_source.h"
#include "services/ingest/sources/euroc_writer.h"

namespace otolith::ingest {
namespace {

struct Options {
  std::string source;
  std::string mode;
  std::vector<std::string> calibration;
  std::string rate = "1";
  std::string images = kDefaultImagesEndpoint;
  std::string inertial = kDefaultInertialEndpoint;
  std::string resume_file;
  std::string truth_file;
  std::string record_folder;
};

std::unique_ptr<Source> Open(const Options& options, const Settings& settings, SkipLog& log) {
  return OpenSource(
      options.source,
      {ParseMode(options.mode), options.calibration, settings.estimator.find_camera_rotation},
      settings.simulator, log);
}

std::string NewRunId() {
  std::random_device device;
  return fmt::format("{:08x}{:08x}", device(), device());
}

void SkipToExport(const std::string& prior_file, Source& source, ReplayOptions& replay) {
  const v1::PriorFile file = ReadPriorFile(prior_file);
  const Nanoseconds time = file.state().timestamp_ns();
  const auto& frames = file.window().frames();
  const Nanoseconds shift =
      frames.empty() ? 0 : std::clamp(frames.rbegin()->shift_ns(), -kSecond, kSecond);
  source.SkipFramesThrough(time - shift - FromSeconds(source.rig().time_offset_s));
  if (source.frame_count() == 0) {
    throw InputError(fmt::format("{}: the source has no frame after this export, at {} s",
                                 prior_file, FormatSeconds(time)));
  }
  replay.imu_from = time;
  if (!replay.rate && file.calibration().has_time_offset_sigma_s())
    replay.imu_lead = kMaxFrameShift;
}

void WriteTruth(Source& source, const std::string& file) {
  OutputFile output(file);
  source.VisitGroundTruth([&](const StampedPose& pose) { output.Append(TumLine(pose)); });
}

int Record(const Options& options, const ServiceContext& context) {
  SkipLog log(LogWarning);
  const std::unique_ptr<Source> source = Open(options, context.settings, log);
  WriteEuroc(*source, options.record_folder, context.stop);
  if (context.stop.stop_requested()) {
    throw std::runtime_error("interrupted; the recording is short");
  }
  fmt::print("Wrote {} {}frames to {}\n", source->frame_count(),
             source->rig().is_stereo() ? "stereo " : "", options.record_folder);
  return kExitDone;
}

int Stream(const Options& options, const ServiceContext& context) {
  ReplayOptions replay{.rate = ParseRate(options.rate)};
  // Or a lossless pipeline could fill up while the estimator waits for samples after a frame.
  if (!replay.rate && context.settings.estimator.calibrate_time_offset)
    replay.imu_lead = kMaxFrameShift;
  SkipLog log(LogWarning);
  LinkSink sink(options.images, options.inertial, log, context.stop);
  try {
    const std::unique_ptr<Source> source = Open(options, context.settings, log);
    if (!options.resume_file.empty()) SkipToExport(options.resume_file, *source, replay);
    if (!options.truth_file.empty()) WriteTruth(*source, options.truth_file);
    sink.Start({source->rig(), replay.rate ? LinkPolicy::kLive : LinkPolicy::kLossless, NewRunId()},
               source->frame_count());
    Replay(*source, replay, sink, log, context.stop);
  } catch (const std::exception& error) {
    sink.Finish(error.what());
    throw;
  }
  sink.Finish(context.stop.stop_requested() ? "ingest was stopped" : "");
  if (context.stay) WaitForStop(context.stop);
  return kExitDone;
}

int Main(int argc, char** argv) {
  Options options;
  Command command("otolith-ingest", "Reads a source and feeds the tracker and the estimator.");
  command.Required("source", options.source,
                   "A folder in the EuRoC or KITTI odometry layout, or demo");
  command.Optional("--mode", options.mode, kModeHelp);
  command.Repeated("--calibration", options.calibration, kCalibrationHelp);
  command.Optional("--rate", options.rate, kRateHelp);
  command.Optional("--images", options.images, "The tracker's endpoint");
  command.Optional("--inertial", options.inertial, "The estimator's endpoint for the IMU");
  command.Optional("--resume", options.resume_file, "Begin after this prior file's export");
  command.Optional("--truth", options.truth_file, "Write the source's ground truth to this file");
  command.Optional("--record", options.record_folder,
                   "Write the source to this folder in the EuRoC layout instead of sending it");
  return RunService(command, argc, argv, [&](const ServiceContext& context) {
    return options.record_folder.empty() ? Stream(options, context) : Record(options, context);
  });
}

}  // namespace
}  // namespace otolith::ingest

int main(int argc, char** argv) {
  return otolith::RunProgram("ingest", [&] { return otolith::ingest::Main(argc, argv); });
}
