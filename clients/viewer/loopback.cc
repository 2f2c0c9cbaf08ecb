#include "clients/viewer/loopback.h"

#include <arpa/inet.h>
#include <netdb.h>

#include <array>

#include "common/files/text.h"

namespace otolith::viewer {

std::string HostOf(const std::string& address) {
  if (address.starts_with('[')) return address.substr(1, address.find(']') - 1);
  return address.substr(0, address.rfind(':'));
}

bool IsLoopbackName(const std::string& host) {
  constexpr std::uint8_t kNet = IN_LOOPBACKNET;
  if (in_addr v4{}; inet_pton(AF_INET, host.c_str(), &v4) == 1) {
    return ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == kNet;
  }
  if (in6_addr v6{}; inet_pton(AF_INET6, host.c_str(), &v6) == 1) {
    return IN6_IS_ADDR_LOOPBACK(&v6) || (IN6_IS_ADDR_V4MAPPED(&v6) && v6.s6_addr[12] == kNet);
  }
  return Lowercase(host) == "localhost";
}

bool IsBoundToLoopback(int socket) {
  sockaddr_storage storage{};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof(storage);
  std::array<char, NI_MAXHOST> host{};
  return getsockname(socket, address, &size) == 0 &&
         getnameinfo(address, size, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST) == 0 &&
         IsLoopbackName(host.data());
}

}  // namespace otolith::viewer
