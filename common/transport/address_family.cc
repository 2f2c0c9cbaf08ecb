#include "common/transport/address_family.h"

#include <arpa/inet.h>
#include <netdb.h>

#include <chrono>

namespace otolith {
namespace {

bool HasOnlyIpv6(const std::string& name) {
  addrinfo* found = nullptr;
  const addrinfo wanted{.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
  if (getaddrinfo(name.c_str(), nullptr, &wanted, &found) != 0) return false;
  bool only = true;
  for (const addrinfo* one = found; one != nullptr; one = one->ai_next)
    only = only && one->ai_family == AF_INET6;
  freeaddrinfo(found);
  return only;
}

}  // namespace

AddressFamily::AddressFamily(const std::string& endpoint, bool binds) {
  constexpr std::string_view kTcp = "tcp://";
  if (!endpoint.starts_with(kTcp)) return;
  std::string host = endpoint.substr(kTcp.size());
  host.erase(0, host.find(';') + 1);  // A source address may come first.
  host = host.substr(0, host.rfind(':'));
  needs_ipv6_ = host.find(':') != std::string::npos;
  in_addr number{};
  if (!binds && !needs_ipv6_ && inet_pton(AF_INET, host.c_str(), &number) != 1) name_ = host;
}

bool AddressFamily::NeedsIpv6() {
  if (name_.empty()) return needs_ipv6_;
  if (!lookup_.valid()) lookup_ = std::async(std::launch::async, HasOnlyIpv6, name_);
  if (lookup_.wait_for(std::chrono::milliseconds(20)) == std::future_status::ready)
    needs_ipv6_ = lookup_.get();
  return needs_ipv6_;
}

}  // namespace otolith
