#include "clients/cpp/client.h"

#include <grpcpp/channel.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include "common/runtime/address.h"
#include "common/runtime/keepalive.h"
#include "grpc/health/v1/health.grpc.pb.h"
#include "otolith/v1/estimator.grpc.pb.h"

namespace otolith {
namespace {

using EstimatorStub = v1::Estimator::Stub;

constexpr int kLongestBackoffMs = 300;

// Whether a proxy would take the address for one of its own machine.
bool IsThisMachine(std::string address) {
  for (const std::string_view scheme : {"dns:///", "dns:", "ipv4:", "ipv6:"}) {
    if (address.starts_with(scheme)) address.erase(0, scheme.size());
  }
  return IsLoopback(address) || HostOf(address) == "0.0.0.0" || HostOf(address) == "::";
}

std::shared_ptr<grpc::Channel> Connect(const std::string& address, const Credentials& credentials) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // The default waits a second at first and two minutes at last, long for a server that starts up.
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kLongestBackoffMs);
  if (IsThisMachine(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!address.starts_with("unix:")) {
    for (const auto& [name, value] : kKeepalive) arguments.SetInt(name, value);
    // This is how long one attempt to connect may take. By default a silent one takes 20 s.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 4000);
  }
  const bool tls = !credentials.authority_pem.empty() && !address.starts_with("unix:");
  return grpc::CreateCustomChannel(
      address,
      tls ? grpc::SslCredentials(
                {credentials.authority_pem, credentials.key_pem, credentials.certificate_pem})
          : grpc::InsecureChannelCredentials(),
      arguments);
}

// After a failed connection, calls fail at once and so never drive the next attempt. Left to gRPC's
// background poller, that takes up to five seconds longer than the server needs to come up.
void Reconnect(grpc::Channel& channel) {
  if (channel.GetState(false) != GRPC_CHANNEL_TRANSIENT_FAILURE) return;
  channel.WaitForConnected(std::chrono::system_clock::now() +
                           std::chrono::milliseconds(kLongestBackoffMs + 200));
}

// Two ends that disagree about TLS cannot tell each other so. All that shows is how the attempt to
// connect ended.
std::string AdviceOn(const std::string& failure) {
  const auto says = [&](const char* words) { return failure.find(words) != std::string::npos; };
  if (!says("failed to connect")) return "";
  if (says("Ssl handshake") || says("Peer name")) {
    return "; TLS failed, so the server has no keys, has those of another `otolith keys`, or was "
           "not given this name with --host";
  }
  if (says("Socket closed") || says("Connection reset") || says("Broken pipe")) {
    return "; the server hung up at once, as one with TLS does to a client without keys or, with "
           "--mutual-tls, without a certificate: give the client --keys DIR, or "
           "LoadCredentials(DIR)";
  }
  return "";
}

RpcError ErrorOf(const grpc::Status& status, const std::string& address) {
  const grpc::StatusCode code = status.error_code();
  const std::string message = status.error_message();
  if (code != grpc::UNAVAILABLE && code != grpc::DEADLINE_EXCEEDED) return {code, message};
  return {code, "no answer from " + address + " (" + message + ")" + AdviceOn(message)};
}

void ThrowUnlessOk(const grpc::Status& status, const std::string& address) {
  if (!status.ok()) throw ErrorOf(status, address);
}

}  // namespace

Client::Client(std::string address, std::chrono::milliseconds timeout,
               const Credentials& credentials)
    : address_(std::move(address)),
      timeout_(timeout),
      token_(credentials.token),
      channel_(Connect(address_, credentials)) {}

template <typename Stub, typename Status, typename Context, typename Request, typename Response>
Response Client::Call(Status (Stub::*method)(Context*, const Request&, Response*),
                      const Request& request,
                      std::optional<std::chrono::milliseconds> timeout) const {
  Reconnect(*channel_);
  Context context;
  context.set_deadline(std::chrono::system_clock::now() + timeout.value_or(timeout_));
  if (!token_.empty()) context.AddMetadata("authorization", "Bearer " + token_);
  Stub stub(channel_);
  Response response;
  ThrowUnlessOk((stub.*method)(&context, request, &response), address_);
  return response;
}

bool Client::IsHealthy() const {
  namespace health = grpc::health::v1;
  return Call(&health::Health::Stub::Check, {}).status() == health::HealthCheckResponse::SERVING;
}

v1::Status Client::GetStatus() const { return Call(&EstimatorStub::GetStatus, {}); }

v1::State Client::GetLatestState() const { return Call(&EstimatorStub::GetLatestState, {}); }

v1::State Client::GetStateAt(std::int64_t timestamp_ns) const {
  v1::GetStateAtRequest request;
  request.set_timestamp_ns(timestamp_ns);
  return Call(&EstimatorStub::GetStateAt, request);
}

v1::WindowSnapshot Client::GetWindow() const { return GetWindowAs(2); }

v1::WindowSnapshot Client::GetWindowAs(std::uint32_t format_version) const {
  v1::GetWindowRequest request;
  request.set_format_version(format_version);
  return Call(&EstimatorStub::GetWindow, request);
}

v1::Preview Client::GetPreview() const { return Call(&EstimatorStub::GetPreview, {}); }

std::optional<RpcError> Client::ReadStates(const v1::StreamStatesRequest& request,
                                           const std::function<bool(v1::State&)>& on_state) const {
  Reconnect(*channel_);
  grpc::ClientContext context;
  const auto reader = EstimatorStub(channel_).StreamStates(&context, request);
  for (v1::State state; reader->Read(&state);) {
    if (on_state(state)) continue;
    context.TryCancel();
    return std::nullopt;
  }
  const grpc::Status status = reader->Finish();
  return status.ok() ? std::nullopt : std::optional(ErrorOf(status, address_));
}

v1::PriorFile Client::ExportPrior(bool resumable, std::uint32_t format_version) const {
  v1::ExportPriorRequest request;
  request.set_resumable(resumable);
  request.set_format_version(format_version);
  return Call(&EstimatorStub::ExportPrior, request);
}

v1::ImportPriorResponse Client::ImportPrior(const std::string& file, bool seed) const {
  v1::ImportPriorRequest request;
  request.set_file(file);
  request.set_seed(seed);
  return Call(&EstimatorStub::ImportPrior, request);
}

v1::Status Client::Pause() const { return Call(&EstimatorStub::Pause, {}); }
v1::Status Client::Resume() const { return Call(&EstimatorStub::Resume, {}); }
v1::Status Client::Reset() const { return Call(&EstimatorStub::Reset, {}); }

v1::Map Client::GetMap(std::chrono::milliseconds timeout) const {
  return Call(&EstimatorStub::GetMap, {}, timeout);
}

v1::MapStatus Client::SaveMap(std::chrono::milliseconds timeout) const {
  return Call(&EstimatorStub::SaveMap, {}, timeout);
}

}  // namespace otolith
