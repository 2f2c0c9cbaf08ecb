#pragma once

#include <memory>

#include "services/ingest/live/intake.h"

namespace grpc {
class Service;
}

namespace otolith::ingest {

// The Input service of input.proto. `intake` must outlive it.
std::shared_ptr<grpc::Service> MakeInputService(Intake& intake);

}  // namespace otolith::ingest
