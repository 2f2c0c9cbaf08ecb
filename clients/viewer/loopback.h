#pragma once

#include <string>

namespace otolith::viewer {

// The host of HOST or HOST:PORT, without the brackets of an IPv6 address.
std::string HostOf(const std::string& address);

// Whether `host` means this machine, whatever DNS says.
bool IsLoopbackName(const std::string& host);

bool IsBoundToLoopback(int socket);

}  // namespace otolith::viewer
