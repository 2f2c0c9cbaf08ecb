#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/runtime/service.h"
#include "common/runtime/sleep.h"
#include "common/transport/endpoints.h"
#include "common/transport/link_receiver.h"
#include "common/transport/link_sender.h"
#include "common/wire/pipeline.h"
#include "otolith/v1/status.pb.h"
#include "services/tracker/tracker.h"

namespace otolith::tracker {
namespace {

struct Options {
  std::string images = kDefaultImagesEndpoint;
  std::string tracks = kDefaultTracksEndpoint;
};

// The tracker between its two links.
class TrackerStage {
 public:
  // Each frame is two parcels: its gyro samples and its images.
  TrackerStage(const Options& options, const ServiceContext& context)
      : context_(context),
        input_(options.images, {.lossless = 8, .live = 2}),
        output_(options.tracks) {}

  void Run() {
    Report("the calibration from ingest");
    const std::optional<Parcel> first = input_.Receive(context_.stop);
    if (!first) return;
    const StreamStart start = UnpackStart(*first);
    output_.SetPolicy(start.policy);
    output_.Send(*first, LinkSender::Worth::kEssential, context_.stop);

    const Settings& settings = context_.settings;
    Tracker tracker(
        start.rig, settings.tracker,
        settings.estimator.calibrate_extrinsics ? Mounting::kRough : Mounting::kCalibrated);
    Report("images from ingest");
    while (const std::optional<Parcel> parcel = input_.Receive(context_.stop)) {
      const auto message = Unpack(*parcel, start.rig);
      if (const auto* samples = std::get_if<ImuBatch>(&message)) {
        for (const ImuSample& sample : *samples) tracker.AddImu(sample);
      } else if (const auto* frame = std::get_if<ImageFrame>(&message)) {
        Report("");
        Forward(tracker.Process(*frame));
      }
    }
  }

  void Finish(const std::string& error) {
    status_.set_finished(true);
    Report("");
    output_.Finish(error, context_.stop);
  }

 private:
  void Forward(const TrackedFrame& frame) {
    status_.set_frames(status_.frames() + 1);
    Report("the estimator to take a frame");
    output_.Send(Pack(frame), LinkSender::Worth::kDroppable, context_.stop);
    Report("images from ingest");
  }

  void Report(const std::string& waiting_for) {
    status_.set_waiting_for(waiting_for);
    status_.set_frames_dropped(output_.dropped());
    output_.SetStatus(status_.SerializeAsString());
  }

  const ServiceContext& context_;
  LinkReceiver input_;
  LinkSender output_;
  v1::StageStatus status_;
};

int Serve(const Options& options, const ServiceContext& context) {
  TrackerStage stage(options, context);
  int status = kExitDone;
  try {
    stage.Run();
    stage.Finish(context.stop.stop_requested() ? "the tracker was stopped" : "");
  } catch (const UpstreamError& error) {
    stage.Finish(error.what());  // Ingest has logged it, and the estimator's status will show it.
    status = kExitFailed;
  } catch (const std::exception& error) {
    stage.Finish(error.what());
    throw;
  }
  if (context.stay) WaitForStop(context.stop);
  return status;
}

int Main(int argc, char** argv) {
  Options options;
  Command command("otolith-tracker", "Turns images into feature tracks.");
  command.Optional("--images", options.images, "The endpoint to bind for ingest");
  command.Optional("--tracks", options.tracks, "The estimator's endpoint for tracks");
  return RunService(command, argc, argv,
                    [&](const ServiceContext& context) { return Serve(options, context); });
}

}  // namespace
}  // namespace otolith::tracker

int main(int argc, char** argv) {
  return otolith::RunProgram("tracker", [&] { return otolith::tracker::Main(argc, argv); });
}
