#pragma once

#include <functional>
#include <memory>
#include <stop_token>

#include "services/estimator/api/session.h"

namespace grpc {
class Service;
}

namespace otolith::estimator {

constexpr const char* kServiceName = "otolith.v1.Estimator";

// The gRPC service over a session, which must outlive it. `status` gives that of the whole
// pipeline. On `stop`, streams end.
std::shared_ptr<grpc::Service> MakeEstimatorService(Session& session,
                                                    std::function<v1::Status()> status,
                                                    std::stop_token stop);

}  // namespace otolith::estimator
