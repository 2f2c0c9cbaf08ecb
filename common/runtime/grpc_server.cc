#include "common/runtime/grpc_server.h"

#include <fmt/core.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <algorithm>

#include "common/runtime/address.h"
#include "common/runtime/errors.h"
#include "common/runtime/keepalive.h"

namespace otolith {
namespace {

// A client that is lost would hold its stream's thread and place for hours.
void DropSilentClients(grpc::ServerBuilder& builder) {
  for (const auto& [name, value] : kKeepalive) builder.AddChannelArgument(name, value);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
}

// By default a client is dropped if it pings more often than every five minutes.
void AcceptPings(grpc::ServerBuilder& builder) {
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
}

// gRPC would take all of it for a host.
void RequireBrackets(const std::string& address) {
  if (address.starts_with('[') || address.starts_with("unix:") || address.starts_with("dns:") ||
      std::ranges::count(address, ':') < 2)
    return;
  throw InputError("cannot listen on " + address +
                   ": an IPv6 host goes in brackets, as [::1]:PORT");
}

}  // namespace

GrpcServer::GrpcServer(const std::vector<std::string>& addresses, grpc::Service* service,
                       const Access& access)
    : address_(addresses.front()) {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  // By default two servers would share a port, and each answer some of the calls.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kMaxRpcBytes);
  AcceptPings(builder);
  // The peer of a Unix socket cannot vanish unnoticed.
  if (!std::ranges::all_of(addresses, [](const auto& one) { return one.starts_with("unix:"); }))
    DropSilentClients(builder);
  std::vector<int> ports(addresses.size());
  for (size_t i = 0; i < addresses.size(); ++i) {
    CheckAddress(addresses[i]);
    RequireBrackets(addresses[i]);
    builder.AddListeningPort(addresses[i], access.CredentialsFor(addresses[i]), &ports[i]);
  }
  if (service != nullptr) {
    builder.RegisterService(service);
  } else {
    // gRPC starts no server that has health alone. This answers every call with UNIMPLEMENTED.
    placeholder_ = std::make_unique<grpc::CallbackGenericService>();
    builder.RegisterCallbackGenericService(placeholder_.get());
  }
  server_ = builder.BuildAndStart();
  if (!server_) throw CannotListen(address_);
  if (!address_.starts_with("unix:")) {
    address_ = fmt::format("{}:{}", address_.substr(0, address_.rfind(':')), ports.front());
  }
}

GrpcServer::~GrpcServer() {
  server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(500));
}

void GrpcServer::SetHealthy(const std::string& service, bool healthy) {
  server_->GetHealthCheckService()->SetServingStatus(service, healthy);
}

}  // namespace otolith
