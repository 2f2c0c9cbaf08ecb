#include "common/runtime/grpc_server.h"

#include <fmt/core.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include "common/runtime/address.h"
#include "common/runtime/errors.h"

namespace otolith {

GrpcServer::GrpcServer(const std::vector<std::string>& addresses, grpc::Service* service,
                       const Access& access)
    : address_(addresses.front()) {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  // By default two servers would share a port, and each answer some of the calls.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kMaxRpcBytes);
  std::vector<int> ports(addresses.size());
  for (size_t i = 0; i < addresses.size(); ++i) {
    CheckAddress(addresses[i]);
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
