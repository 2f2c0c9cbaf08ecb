#pragma once

#include <future>
#include <string>

namespace otolith {

// Tells whether a ZeroMQ endpoint needs IPv6. ZeroMQ tries only one family, and with IPv6 allowed
// it would take `localhost` for ::1 and miss a receiver on 127.0.0.1. So IPv6 is for its addresses,
// and for names that have no others.
class AddressFamily {
 public:
  // What is bound may name an interface, but no host.
  AddressFamily(const std::string& endpoint, bool binds);

  // Looks a name up again. A slow lookup counts only for a later call.
  bool NeedsIpv6();

 private:
  std::string name_;  // Empty if there is nothing to look up.
  bool needs_ipv6_ = false;
  std::future<bool> lookup_;
};

}  // namespace otolith
