#pragma once

#include <memory>

#include "common/security/access.h"
#include "services/ingest/live/intake.h"

namespace grpc {
class Service;
}

namespace otolith::ingest {

// The Input service of input.proto, for a server on `address`. `intake` must outlive it.
std::shared_ptr<grpc::Service> MakeInputService(Intake& intake, const Access& access,
                                                const std::string& address);

}  // namespace otolith::ingest
