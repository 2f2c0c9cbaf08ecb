#pragma once

#include <zmq.hpp>

#include <chrono>
#include <optional>
#include <set>
#include <string>

namespace otolith {

// Warns when a socket's handshakes fail for their keys, of which ZeroMQ otherwise says nothing.
// Each cause is told once, until a handshake succeeds.
class HandshakeWatch {
 public:
  // `binds` for a receiver's socket, and `keyed` if this end has CURVE keys.
  HandshakeWatch(std::string endpoint, bool binds, bool keyed)
      : endpoint_(std::move(endpoint)), binds_(binds), keyed_(keyed) {}

  // Attach before the socket binds or connects, and detach before it closes. ZeroMQ's thread would
  // otherwise wait for ever to deliver an event.
  void Attach(zmq::context_t& context, zmq::socket_t& socket);
  void Detach(zmq::socket_t& socket);

  void* handle() { return events_.handle(); }  // To poll.
  void ReadEvents();

 private:
  using Clock = std::chrono::steady_clock;

  std::string CauseOf(int event, int detail);

  std::string endpoint_;
  bool binds_;
  bool keyed_;
  int attachments_ = 0;
  zmq::socket_t events_;
  std::set<std::string> told_;
  std::optional<Clock::time_point> first_hangup_;  // Since the last success.
};

}  // namespace otolith
