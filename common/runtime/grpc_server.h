#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/security/access.h"

namespace grpc {
class CallbackGenericService;
class Server;
class Service;
}  // namespace grpc

namespace otolith {

// A running gRPC server with the standard health service.
class GrpcServer {
 public:
  // Listens on all `addresses`, or throws InputError. Without a `service` it serves health alone.
  GrpcServer(const std::vector<std::string>& addresses, grpc::Service* service,
             const Access& access = {});

  // Gives the calls in progress a moment, then cancels them and waits for their handlers.
  ~GrpcServer();

  // The first address, with the port that was chosen if it asked for port 0.
  const std::string& address() const { return address_; }

  // The server as a whole is healthy from the start. `service` is "" for it, or a service's name.
  void SetHealthy(const std::string& service, bool healthy);

 private:
  std::unique_ptr<grpc::CallbackGenericService> placeholder_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
};

}  // namespace otolith
