#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "clients/cli/calibration_file.h"
#include "clients/cli/commands.h"
#include "clients/cli/evaluation.h"
#include "clients/cli/map_commands.h"
#include "clients/cli/output.h"
#include "clients/cli/pipeline.h"
#include "clients/cli/progress.h"
#include "clients/cli/run_folder.h"
#include "common/config/camera_list.h"
#include "common/config/rate.h"
#include "common/files/bag_layout.h"
#include "common/runtime/program.h"
#include "common/runtime/sleep.h"
#include "common/sensors/mode.h"
#include "common/wire/prior_file.h"

namespace otolith::cli {
namespace {

constexpr std::chrono::milliseconds kPollPeriod{100};

struct RunOptions {
  PipelineOptions pipeline;
  std::string restarts = "3";
  bool stay = false;
};

// Catches here, once, what several services would each complain of.
void CheckOptions(const RunOptions& options) {
  const PipelineOptions& pipeline = options.pipeline;
  ParseCameras(pipeline.cameras, ParseMode(pipeline.mode));
  ParseRate(pipeline.rate);
  LoadSettings(pipeline.service.settings);
  if (!pipeline.service.metrics.empty()) CheckAddress(pipeline.service.metrics);
  const KeyFolder keys(pipeline.service.access.keys, "estimator");
  if (!pipeline.listen.empty()) CheckAddress(pipeline.listen);
  const bool live = pipeline.source == "live";
  const bool bag = !live && IsBag(pipeline.source);
  if (!pipeline.input.empty() && !live) throw InputError("--input is for the source `live`");
  if (!pipeline.topics.empty() && !bag) throw InputError("--topic is for a bag");
  if (!pipeline.record_folder.empty() && !live && !bag && !IsVideo(pipeline.source))
    throw InputError("--record is for a bag or `live`, or a video");
  if (pipeline.localize && pipeline.map.empty()) throw InputError("--localize needs --map FILE");
  if (!pipeline.map.empty()) RequireMapper();
  CheckMoreFiles(pipeline.source, pipeline.more_files);
}

// The time of the export that the run goes on from. Without one, a time before all others.
Nanoseconds ResumeTime(const PipelineOptions& pipeline) {
  if (pipeline.resume_file.empty()) return -1;
  if (!pipeline.seed_file.empty()) throw InputError("--resume and --seed exclude each other");
  const v1::PriorFile file = ReadPriorFile(pipeline.resume_file);
  if (!file.has_window()) {
    throw InputError(pipeline.resume_file + ": not resumable; export it with --resumable");
  }
  return file.state().timestamp_ns();
}

void WarnOfFixes(const v1::FixStatus& fixes) {
  constexpr const char* kCauses =
      "their clock and sigmas, the order of their columns, and their extrinsics";
  if (fixes.most_disputed_m() > 0) {
    LogWarning(
        fmt::format("fixes were ignored that lay up to {:.0f} m from the odometry, further than it "
                    "can have drifted",
                    fixes.most_disputed_m()));
  } else if (fixes.has_enu_origin() && fixes.used() == 0) {
    LogWarning(fmt::format(
        "no fix was used; unless the path was too short to tell the heading, check {}", kCauses));
  } else if (fixes.rejected() > 5 && 2 * fixes.rejected() > fixes.used()) {
    LogWarning(fmt::format("over a third of the fixes were rejected; check {}", kCauses));
  }
}

void WarnOfLosses(const v1::Status& status) {
  if (status.losses() == 0) return;
  LogWarning(fmt::format("the estimate was lost {}, last because {}. Likeliest cause: {}",
                         status.losses() == 1 ? "once" : fmt::format("{} times", status.losses()),
                         status.last_loss(), status.loss_advice()));
}

void WarnOfWheels(const v1::WheelStatus& wheel) {
  constexpr std::uint32_t kLongSlip = 50;  // Measurements, of a tenth of a second each.
  if (wheel.rejected() <= kLongSlip || 2 * wheel.rejected() <= wheel.used()) return;
  LogWarning(
      "over a third of the wheels' measurements were rejected; check their clock, unit, sign and "
      "extrinsics with `otolith check`");
}

void WarnOfMap(const v1::MapStatus& map) {
  if (map.frames_located() == 0) {
    LogWarning(map.localize()
                   ? "no place of the map was recognized"
                   : "no place of the map was recognized, so this run is kept apart in it");
  }
}

// One `otolith run`, from the start of its services to its summary.
class Run {
 public:
  Run(const RunOptions& options, const StopSignal& signal)
      : options_(options),
        signal_(signal),
        resumed_at_(ResumeTime(options.pipeline)),
        folder_(options.pipeline.out),
        pipeline_(options.pipeline) {}

  int Complete() {
    Follow();
    if (status_.has_map()) map_ = pipeline_.SaveMap();
    const bool stays = options_.stay && Finished();
    if (stays) {
      Summarize(true);
      Stay();
    }
    for (const v1::ProcessUsage& usage : pipeline_.Stop()) *summary_.add_processes() = usage;
    // A service that refused its input may have ended only now.
    if (auto refusal = pipeline_.CheckServices()) failure_ = std::move(refusal);
    Summarize(!stays);

    if (failure_) return ReportFailure(*failure_);
    if (const std::string& error = summary_.map().error(); !error.empty())
      return ReportFailure({error});
    return Finished() ? kExitDone : 128 + signal_.number();
  }

 private:
  bool Finished() const { return status_.phase() == v1::PHASE_FINISHED && !failure_; }

  void Follow() {
    const auto start = std::chrono::steady_clock::now();
    ProgressLine progress(options_.pipeline.service.log_format != "text");
    for (bool going = true; going;) {
      going = SleepFor(kPollPeriod, signal_.token());
      if (std::optional<v1::Status> status = pipeline_.Status()) {
        status_ = std::move(*status);
        progress.Update(status_);
      }
      folder_.Claim();
      failure_ = FindFailure();
      going = going && !failure_ && (!Finished() || pipeline_.IsMapperAtWork(status_));
    }
    summary_.set_wall_s(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }

  std::optional<Pipeline::Failure> FindFailure() {
    std::optional<Pipeline::Failure> ended = pipeline_.CheckServices();
    if (status_.phase() == v1::PHASE_FAILED) return Pipeline::Failure{status_.error()};
    if (status_.phase() == v1::PHASE_FINISHED && status_.poses() == 0) {
      const std::string& reason = status_.estimator().waiting_for();
      return Pipeline::Failure{
          "the source ended before the first pose" +
          (reason.empty() ? "" : "; initialization was waiting for " + reason)};
    }
    return ended;
  }

  void Stay() {
    LogInfo(fmt::format("still serving on {}; Ctrl-C stops it", status_.address()));
    while (!failure_ && SleepFor(kPollPeriod, signal_.token())) {
      failure_ = pipeline_.CheckServices();
    }
  }

  void Summarize(bool print) {
    if (!folder_.Claim()) return;
    const std::vector<StampedPose> poses = ReadTrajectory(folder_.trajectory());
    const v1::SourceStatus& source = status_.ingest().source();
    summary_.set_outcome(failure_ ? "failed" : Finished() ? "finished" : "interrupted");
    if (failure_) summary_.set_error(status_.error().empty() ? failure_->cause : status_.error());
    summary_.set_source(ValidUtf8(options_.pipeline.source));
    const auto kept =
        std::ranges::upper_bound(poses, resumed_at_, {}, &StampedPose::time) - poses.begin();
    summary_.set_poses(std::ssize(poses) - kept);
    summary_.set_poses_kept(kept);
    summary_.set_frames(FramesPlayed());
    SummarizeEstimator();
    summary_.set_frames_dropped(status_.ingest().frames_dropped() +
                                status_.tracker().frames_dropped());
    summary_.set_bad_rows(source.bad_rows());
    summary_.set_bad_images(source.bad_images());
    summary_.set_frames_without_imu(source.frames_without_imu());
    summary_.set_duration_s(status_.elapsed_s());
    const std::vector<StampedPose> truth = ReadTrajectory(pipeline_.truth_file());
    const auto error = Evaluate(poses, truth);
    if (error && summary_.resets() == 0) summary_.set_ate_m(error->ate_m());
    SummarizeMap(truth);
    folder_.Write(summary_);
    if (IsEstimated(status_.calibration())) folder_.SaveCalibration(status_);
    folder_.WriteReport(summary_, poses, truth, map_ ? &*map_ : nullptr);
    if (!print) return;
    Print(Describe(summary_) + folder_.Listing());
    if (!status_.calibration().findings().empty())
      Print(fmt::format("to start from what was found, run with --calibration {}\n",
                        folder_.calibration_file().string()));
    if (!Finished()) return;
    WarnOfLosses(status_);
    WarnOfFixes(status_.fixes());
    WarnOfWheels(status_.wheel());
    if (map_ && status_.mode() != "imu-gnss") WarnOfMap(map_->status());
  }

  void SummarizeMap(std::span<const StampedPose> truth) {
    if (status_.has_map()) *summary_.mutable_map() = map_ ? map_->status() : status_.map();
    const auto is_apart = [](const v1::MapPathPoint& point) { return point.stretch() != 0; };
    if (!map_ || map_->path().empty() || !map_->status().error().empty() ||
        std::ranges::any_of(map_->path(), is_apart))
      return;
    if (const auto error = Evaluate(ReadTrajectory(folder_.final_trajectory()), truth))
      summary_.set_final_ate_m(error->ate_m());
  }

  std::uint32_t FramesPlayed() const {
    const v1::SourceStatus& source = status_.ingest().source();
    if (status_.phase() != v1::PHASE_FINISHED) {
      // The estimator may have written a few more poses since its last status.
      return FramesDone(status_) + summary_.poses() - std::min(summary_.poses(), status_.poses());
    }
    return source.frames() > 0 ? source.frames()
                               : status_.ingest().frames() + source.frames_without_imu();
  }

  void SummarizeEstimator() {
    const v1::Rig& rig = status_.calibration().rig();
    summary_.set_mode(status_.mode());
    summary_.set_resets(status_.epoch() - status_.losses());
    summary_.set_losses(status_.losses());
    summary_.set_last_loss(status_.last_loss());
    summary_.set_loss_advice(status_.loss_advice());
    summary_.set_fixes_most_disputed_m(status_.fixes().most_disputed_m());
    *summary_.mutable_calibration() = status_.calibration();
    if (rig.has_imu_noise() && !rig.cameras().empty())
      summary_.set_time_offset_s(rig.time_offset_s());
    summary_.set_fixes_used(status_.fixes().used());
    summary_.set_fixes_rejected(status_.fixes().rejected());
    if (status_.has_wheel()) *summary_.mutable_wheel() = status_.wheel();
    if (status_.fixes().has_enu_origin())
      *summary_.mutable_enu_origin() = status_.fixes().enu_origin();
  }

  static int ReportFailure(const Pipeline::Failure& failure) {
    if (failure.bad_input) return kExitBadInput;  // The service has said why.
    LogError(failure.cause);
    return kExitFailed;
  }

  const RunOptions& options_;
  const StopSignal& signal_;
  Nanoseconds resumed_at_;
  RunFolder folder_;
  Pipeline pipeline_;
  v1::Status status_;
  std::optional<Pipeline::Failure> failure_;
  std::optional<v1::Map> map_;
  v1::RunSummary summary_;
};

}  // namespace

void AddRunCommand(Command& program) {
  const auto options = std::make_shared<RunOptions>();
  PipelineOptions& pipeline = options->pipeline;
  Command run = program.Subcommand("run", "Start the pipeline on a source, and serve its states");
  run.Required("source", pipeline.source, kSourceHelp);
  run.Repeated("more", pipeline.more_files, kMoreFilesHelp);
  run.Optional("--out", pipeline.out,
               "The folder for trajectory.tum and summary.json; by default a new one in ./out");
  run.Optional("--mode", pipeline.mode, kModeHelp);
  run.Optional("--cameras", pipeline.cameras, kCamerasHelp);
  run.Repeated("--calibration", pipeline.calibration, kCalibrationHelp);
  run.Repeated("--topic", pipeline.topics, kTopicHelp);
  run.Optional("--input", pipeline.input, kInputHelp);
  run.Optional("--record", pipeline.record_folder,
               "Also write a bag or live data to this folder, in the EuRoC layout");
  run.Optional("--map", pipeline.map, "Close loops, and make or extend the map in this file");
  run.Flag("--localize", pipeline.localize,
           "Only find the robot in that map, and leave the file as it is");
  run.Optional("--rate", pipeline.rate, kRateHelp);
  pipeline.service.AddTo(run);
  run.Optional("--restarts", options->restarts,
               "How often each service is started again after a crash");
  run.Optional("--listen", pipeline.listen, kListenHelp);
  run.Flag("--stay", options->stay, "Keep serving after the source has ended");
  run.Optional("--resume", pipeline.resume_file, "Go on from a resumable prior file");
  run.Optional("--seed", pipeline.seed_file,
               "Start from the biases and calibration in an earlier run's prior file");
  run.Flag("--paused", pipeline.paused, "Take no frame until `otolith resume`");
  run.OnRun([options] {
    SetLogFormat(options->pipeline.service.log_format);
    CheckOptions(*options);
    options->pipeline.restarts = Parse<int>(options->restarts).value_or(-1);
    if (options->pipeline.restarts < 0)
      throw InputError("--restarts takes a whole number from 0 up");
    if (options->pipeline.out.empty()) options->pipeline.out = MakeNumberedFolder("out", "run");
    const StopSignal signal;
    return Run(*options, signal).Complete();
  });
}

}  // namespace otolith::cli
