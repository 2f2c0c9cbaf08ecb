#include "common/runtime/address.h"

#include <arpa/inet.h>

namespace otolith {

std::string HostOf(const std::string& address) {
  if (address.starts_with('[')) return address.substr(1, address.find(']') - 1);
  return address.substr(0, address.rfind(':'));
}

bool IsLoopback(const std::string& address) {
  if (address.starts_with("unix:")) return true;
  const std::string host = HostOf(address);
  if (in6_addr six{}; address.starts_with('[')) {
    return inet_pton(AF_INET6, host.c_str(), &six) == 1 &&
           (IN6_IS_ADDR_LOOPBACK(&six) || (IN6_IS_ADDR_V4MAPPED(&six) && six.s6_addr[12] == 127));
  }
  in_addr number{};
  return host == "localhost" ||
         (host.starts_with("127.") && inet_pton(AF_INET, host.c_str(), &number) == 1);
}

}  // namespace otolith
