#pragma once

#include <functional>
#include <memory>
#include <stop_token>

#include "services/estimator/session/session.h"

namespace grpc {
class ServerContext;
class Service;
class Status;
}  // namespace grpc

namespace otolith::estimator {

constexpr const char* kServiceName = "otolith.v1.Estimator";

// What the service needs beside a session. All are called on several threads.
struct ServiceHooks {
  std::function<v1::Status()> status;
  std::function<v1::Preview()> preview;
  std::function<grpc::Status(const grpc::ServerContext&)> admit;  // Of a call that changes state.
  // Both are empty without a mapper. The second saves the map or else gets it, and is told how to
  // see that the caller has given up.
  std::function<std::optional<v1::MapPose>(const ServedState&)> pose_in_map;
  std::function<v1::Map(bool save, const std::function<bool()>&)> ask_mapper;
};

// The Estimator service of estimator.proto. Its streams end on `stop`. `session` must outlive it.
std::shared_ptr<grpc::Service> MakeEstimatorService(Session& session, ServiceHooks hooks,
                                                    std::stop_token stop);

}  // namespace otolith::estimator
