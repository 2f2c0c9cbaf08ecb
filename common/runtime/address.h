#pragma once

#include <string>

#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {

// Where the estimator listens, and clients look, unless told otherwise.
constexpr const char* kDefaultAddress = "127.0.0.1:50051";
constexpr const char* kListenHelp =
    "HOST:PORT for gRPC. The default is 127.0.0.1:50051, or a free port if that is taken";

// Where ingest takes live sensor data.
constexpr const char* kDefaultInputAddress = "127.0.0.1:50052";
constexpr const char* kInputHelp =
    "HOST:PORT on which `live` takes sensor data. The default is 127.0.0.1:50052";

// The largest gRPC request or response. A resumable prior has about 0.2 MiB.
constexpr int kMaxRpcBytes = 32 << 20;

// Throws InputError unless `address` is HOST:PORT or unix:PATH. gRPC would take a bare port for a
// host name, and a bare host for one with port 443.
inline void CheckAddress(const std::string& address) {
  if (address.starts_with("unix:")) return;
  const size_t colon = address.rfind(':');
  if (colon == std::string::npos || colon == 0 ||
      !Parse<std::uint16_t>(address.substr(colon + 1))) {
    throw InputError("'" + address + "' is not an address of the form HOST:PORT");
  }
}

// The host of HOST or HOST:PORT, without the brackets of an IPv6 address.
std::string HostOf(const std::string& address);

// Whether only this machine can reach HOST:PORT or unix:PATH.
bool IsLoopback(const std::string& address);

inline InputError CannotListen(const std::string& address) {
  InputError error("cannot listen on " + address +
                   ": the port is in use, or the address is not this machine's");
  return error;
}

}  // namespace otolith
