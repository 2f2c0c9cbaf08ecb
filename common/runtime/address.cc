#include "common/runtime/address.h"

#include <arpa/inet.h>

namespace otolith {

std::string HostOf(const std::string& address) {
  if (address.starts_with('[')) return address.substr(1, address.find(']') - 1);
  return address.substr(0, address.rfind(':'));
}

bool IsLoopback(const std::string& address) {
  if (address.starts_with("unix:")) return true;
  if (address.starts_with('[')) return address.starts_with("[::1]:");
  const std::string host = HostOf(address);
  in_addr number{};
  return host == "localhost" ||
         (host.starts_with("127.") && inet_pton(AF_INET, host.c_str(), &number) == 1);
}

}  // namespace otolith
