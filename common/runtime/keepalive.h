#pragma once

#include <grpc/impl/codegen/grpc_types.h>

#include <array>
#include <utility>

namespace otolith {

// gRPC's arguments with which either end of a connection notices within 10 s that the other has
// fallen silent. The Python client has the same numbers.
//
// The wait for an answer must be well over 5 s: a C++ client that is busy elsewhere reads its
// connection only that often.
constexpr std::array<std::pair<const char*, int>, 3> kKeepalive{{
    {GRPC_ARG_KEEPALIVE_TIME_MS, 2000},
    {GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 6500},
    {"grpc.http2.ping_timeout_ms", 6500},  // Later versions of gRPC need this too.
}};

}  // namespace otolith
