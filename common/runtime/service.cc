#include "common/runtime/service.h"

#include "common/runtime/address.h"
#include "common/runtime/driver_error.h"
#include "common/runtime/program.h"
#include "common/runtime/sleep.h"
#include "common/transport/link_receiver.h"
#include "otolith/v1/status.pb.h"

namespace otolith {
namespace {

// A fault of the service's own still ends it, for its supervisor to see.
int Repeat(const std::function<int(const ServiceContext&)>& body, const ServiceContext& context) {
  // The pause lets the other services close the links of the last run.
  do {
    try {
      body(context);
    } catch (const DriverError& error) {
      LogError(error.what());
    } catch (const UpstreamError& error) {
      LogError(error.what());
    }
    context.monitor.MarkHealthy();
    if (!context.stop.stop_requested()) LogInfo("the run has ended; starting again for the next");
  } while (SleepFor(kLinkSilence, context.stop));
  return kExitDone;
}

bool IsOpenToNetwork(const std::string& endpoint, const LinkKeys& keys) {
  constexpr std::string_view kTcp = "tcp://";
  return keys.secret.empty() && endpoint.starts_with(kTcp) && !endpoint.starts_with("tcp://lo:") &&
         !IsLoopback(endpoint.substr(kTcp.size()));
}

}  // namespace

void ServiceOptions::AddTo(Command& command) {
  command.SettingOptions(settings);
  command.Optional("--keys", access.keys,
                   "A folder from `otolith keys`, for TLS, the token and CURVE");
  command.Optional("--token-file", access.token_file,
                   "Calls that change state need this file's token");
  command.Flag("--mutual-tls", access.mutual_tls, "Every gRPC call needs a client certificate");
  command.Flag("--allow-unauthenticated", access.allow_unauthenticated,
               "Let anyone who can reach a gRPC port change state");
  command.Optional("--metrics", metrics, "HOST:PORT for /metrics and /healthz over HTTP");
  command.Optional("--log-format", log_format, "text or json");
}

LinkKeys ServiceContext::ReceiverKeys(const std::string& endpoint) const {
  LinkKeys own = keys.ForReceiver(endpoint);
  if (IsOpenToNetwork(endpoint, own) && !access.allow_unauthenticated)
    LogWarning("without --keys, anyone who can reach " + endpoint + " may feed it");
  return own;
}

void ServiceContext::ShowKeyless(std::initializer_list<std::string> bound,
                                 v1::StageStatus& status) const {
  for (const std::string& endpoint : bound) {
    if (IsOpenToNetwork(endpoint, keys.ForReceiver(endpoint)))
      status.add_keyless_endpoints(endpoint);
  }
}

int RunService(const std::string& role, Command& command, int argc, const char* const* argv,
               const std::function<int(const ServiceContext&)>& body) {
  ServiceOptions options;
  std::string health_address;
  bool stay = false;
  bool repeat = false;
  options.AddTo(command);
  command.Optional("--health", health_address, "HOST:PORT for a gRPC server with health alone");
  command.Flag("--stay", stay, "Keep running after the stream has ended");
  command.Flag("--repeat", repeat, "When a run ends, start again for the next; overrides --stay");
  command.OnRun([&] {
    SetLogFormat(options.log_format);
    const StopSignal signal;
    Monitor monitor(options.metrics, health_address);
    const ServiceContext context{LoadSettings(options.settings),
                                 KeyFolder(options.access.keys, role),
                                 options.access,
                                 monitor,
                                 signal.token(),
                                 stay && !repeat};
    return repeat ? Repeat(body, context) : body(context);
  });
  return command.Run(argc, argv);
}

}  // namespace otolith
