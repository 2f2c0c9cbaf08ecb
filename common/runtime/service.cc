#include "common/runtime/service.h"

#include <optional>

#include "common/runtime/grpc_server.h"
#include "common/runtime/program.h"

namespace otolith {

int RunService(Command& command, int argc, const char* const* argv,
               const std::function<int(const ServiceContext&)>& body) {
  SettingSources sources;
  std::string health_address;
  bool stay = false;
  command.SettingOptions(sources);
  command.Optional("--health", health_address, "HOST:PORT for a gRPC server with health alone");
  command.Flag("--stay", stay, "Keep running after the stream has ended");
  command.OnRun([&] {
    const StopSignal signal;
    const ServiceContext context{LoadSettings(sources), signal.token(), stay};
    std::optional<GrpcServer> health;
    if (!health_address.empty()) health.emplace(std::vector{health_address}, nullptr);
    return body(context);
  });
  return command.Run(argc, argv);
}

}  // namespace otolith
