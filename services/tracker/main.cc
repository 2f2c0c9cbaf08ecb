#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/runtime/service.h"
#include "common/runtime/sleep.h"
#include "common/transport/endpoints.h"
#include "services/tracker/tracker_stage.h"

namespace otolith::tracker {
namespace {

struct Options {
  std::string images = kDefaultImagesEndpoint;
  std::string tracks = kDefaultTracksEndpoint;
  std::string map_images;
};

int Serve(const Options& options, const ServiceContext& context) {
  TrackerStage stage(options.images, options.tracks, options.map_images, context);
  const auto exposed = context.monitor.Expose([&] { return MetricsOf(stage.status()); });
  int status = kExitDone;
  try {
    stage.Run();
    if (!context.stop.stop_requested()) {
      stage.Finish("");
    } else if (!context.IsRestartable()) {
      stage.Finish("the tracker was stopped");
    }
  } catch (const UpstreamError& error) {
    stage.Finish(error.what());  // Ingest has logged it, and the estimator's status will show it.
    context.monitor.MarkFailed();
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
  command.Optional("--map-images", options.map_images,
                   "The mapper's endpoint for images, if there is one");
  return RunService("tracker", command, argc, argv,
                    [&](const ServiceContext& context) { return Serve(options, context); });
}

}  // namespace
}  // namespace otolith::tracker

int main(int argc, char** argv) {
  return otolith::RunProgram("tracker", [&] { return otolith::tracker::Main(argc, argv); });
}
