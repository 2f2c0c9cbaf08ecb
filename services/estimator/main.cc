#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/support/status.h>

#include <future>

#include "common/runtime/address.h"
#include "common/runtime/grpc_server.h"
#include "common/runtime/optional_mapper.h"
#include "common/runtime/program.h"
#include "common/runtime/service.h"
#include "common/runtime/sleep.h"
#include "common/transport/endpoints.h"
#include "common/wire/json.h"
#include "common/wire/prior_file.h"
#include "services/estimator/api/estimator_service.h"
#include "services/estimator/estimator_stage.h"
#include "services/estimator/metrics.h"
#include "services/estimator/session/trajectory_file.h"

namespace otolith::estimator {
namespace {

struct Options {
  std::string tracks = kDefaultTracksEndpoint;
  std::string inertial = kDefaultInertialEndpoint;
  std::string keyframes;
  std::string map_updates;
  std::string listen;
  std::string socket;
  std::string trajectory;
  std::string resume_file;
  std::string seed_file;
  bool paused = false;
};

// The gRPC server of a stage.
class Api {
 public:
  Api(const Options& options, const ServiceContext& context, Session& session,
      EstimatorStage& stage, MapperLinks* mapper)
      : access_(context.access, context.keys) {
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    const std::shared_future<std::string> address = address_.get_future().share();
    const auto status = [&stage, address] {
      v1::Status whole = stage.status();
      whole.set_address(address.get());
      return whole;
    };
    const auto admit = [this, address](const grpc::ServerContext& call) {
      return access_.Admit(call, address.get());
    };
    ServiceHooks hooks{status, [&stage] { return stage.preview(); }, admit};
    if (mapper != nullptr) {
      hooks.pose_in_map = std::bind_front(&MapperLinks::PoseInMap, mapper);
      hooks.ask_mapper = std::bind_front(&MapperLinks::Ask, mapper);
    }
    service_ = MakeEstimatorService(session, std::move(hooks), context.stop);
    try {
      Listen(options.listen.empty() ? kDefaultAddress : options.listen, options.socket);
    } catch (const InputError&) {
      if (!options.listen.empty()) throw;
      Listen("127.0.0.1:0", options.socket);  // Another run has the default port.
    }
    address_.set_value(server_->address());
    server_->SetHealthy(kServiceName, true);
    LogInfo("serving gRPC on " + server_->address());
    if (const std::string caution = access_.Caution(server_->address()); !caution.empty())
      LogWarning(caution);
  }

  void MarkFailed() {
    server_->SetHealthy("", false);
    server_->SetHealthy(kServiceName, false);
  }

 private:
  void Listen(const std::string& address, const std::string& socket) {
    std::vector addresses{address};
    if (!socket.empty()) addresses.push_back("unix:" + socket);
    server_ = std::make_unique<GrpcServer>(addresses, service_.get(), access_);
  }

  Access access_;
  std::promise<std::string> address_;
  std::shared_ptr<grpc::Service> service_;
  std::unique_ptr<GrpcServer> server_;
};

void ImportFile(const std::string& path, bool seed, Session& session) {
  const v1::PriorFile file = ReadPriorFile(path);
  try {
    session.Import(file, seed);
  } catch (const InputError& error) {
    throw InputError(path + ": " + error.what());
  }
}

std::unique_ptr<MapperLinks> LinkToMapper(const Options& options, const ServiceContext& context) {
  if (options.keyframes.empty() != options.map_updates.empty())
    throw InputError("a mapper needs both --keyframes and --map-updates");
  if (!CanReachMapper(options.keyframes, context)) return nullptr;
  return std::make_unique<MapperLinks>(options.keyframes, options.map_updates, context);
}

int Serve(const Options& options, const ServiceContext& context) {
  Session session(context.settings.estimator);
  session.SetPaused(options.paused);
  std::optional<Estimate> resumed_from;
  if (!options.resume_file.empty()) {
    ImportFile(options.resume_file, false, session);
    resumed_from = session.snapshot()->state.estimate;
  }
  if (!options.seed_file.empty()) ImportFile(options.seed_file, true, session);
  Trajectories trajectories(options.trajectory, resumed_from);

  const std::unique_ptr<MapperLinks> mapper = LinkToMapper(options, context);
  EstimatorStage stage(options.tracks, options.inertial, context, trajectories, session,
                       mapper.get());
  const auto exposed = context.monitor.Expose([&] { return EstimatorMetrics(stage.status()); });
  Api api(options, context, session, stage, mapper.get());
  int status = kExitDone;
  try {
    stage.Run(context.stop);
    if (!context.stop.stop_requested()) session.Finish("");
  } catch (const InputError& error) {
    session.Finish(ValidUtf8(error.what()));
    throw;
  } catch (const std::exception& error) {
    session.Finish(ValidUtf8(error.what()));
    api.MarkFailed();
    context.monitor.MarkFailed();
    if (!context.stay) throw;
    if (dynamic_cast<const UpstreamError*>(&error) == nullptr) LogError(error.what());
    status = kExitFailed;  // The status tells why, and the last states stay to be asked for.
  }
  if (context.stay) WaitForStop(context.stop);
  return status;
}

int Main(int argc, char** argv) {
  Options options;
  Command command("otolith-estimator",
                  "Turns tracks and IMU samples into states, and serves them.");
  command.Optional("--tracks", options.tracks, "The endpoint to bind for the tracker");
  command.Optional("--inertial", options.inertial, "The endpoint to bind for ingest");
  command.Optional("--keyframes", options.keyframes,
                   "The mapper's endpoint for keyframes, if there is one");
  command.Optional("--map-updates", options.map_updates, "The endpoint to bind for that mapper");
  command.Optional("--listen", options.listen, kListenHelp);
  command.Optional("--socket", options.socket, "Also serve gRPC on this Unix socket");
  command.Optional(
      "--trajectory", options.trajectory,
      "Write each frame's pose to this TUM file, and the global one to NAME_enu beside it");
  command.Optional("--resume", options.resume_file, "Go on from this resumable prior file");
  command.Optional("--seed", options.seed_file,
                   "Start from the biases and calibration in this prior file");
  command.Flag("--paused", options.paused, "Take no frame until told to resume");
  return RunService("estimator", command, argc, argv,
                    [&](const ServiceContext& context) { return Serve(options, context); });
}

}  // namespace
}  // namespace otolith::estimator

int main(int argc, char** argv) {
  return otolith::RunProgram("estimator", [&] { return otolith::estimator::Main(argc, argv); });
}
