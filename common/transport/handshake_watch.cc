#include "common/transport/handshake_watch.h"

#include <spdlog/spdlog.h>
#include <zmq_addon.hpp>

#include <cstring>
#include <vector>

namespace otolith {

void HandshakeWatch::Attach(zmq::context_t& context, zmq::socket_t& socket) {
  const std::string address = fmt::format("inproc://handshakes-{}", ++attachments_);
  constexpr int kEvents = ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                          ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                          ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;
  events_ = zmq::socket_t(context, zmq::socket_type::pair);
  events_.set(zmq::sockopt::rcvhwm, 0);
  events_.set(zmq::sockopt::linger, 0);
  if (zmq_socket_monitor(socket.handle(), address.c_str(), kEvents) != 0) throw zmq::error_t();
  events_.connect(address);
}

void HandshakeWatch::Detach(zmq::socket_t& socket) {
  if (!events_) return;
  zmq_socket_monitor(socket.handle(), nullptr, 0);
  ReadEvents();
  events_.close();
}

// An event's first frame has its number in 16 bits, and then a detail in 32.
void HandshakeWatch::ReadEvents() {
  for (std::vector<zmq::message_t> frames;
       zmq::recv_multipart(events_, std::back_inserter(frames), zmq::recv_flags::dontwait);
       frames.clear()) {
    std::uint16_t event = 0;
    std::int32_t detail = 0;
    if (frames.front().size() != sizeof event + sizeof detail) continue;
    std::memcpy(&event, frames.front().data(), sizeof event);
    std::memcpy(&detail, frames.front().data<char>() + sizeof event, sizeof detail);
    if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
      told_.clear();
      first_hangup_.reset();
    } else if (const std::string cause = CauseOf(event, detail);
               !cause.empty() && told_.insert(cause).second) {
      spdlog::warn("{} {}: {}", binds_ ? "refused a sender on" : "cannot connect to", endpoint_,
                   cause);
    }
  }
}

// Empty for a failure that says nothing of the keys, as when a port is probed.
std::string HandshakeWatch::CauseOf(int event, int detail) {
  if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
    return binds_ ? "its CURVE key is not in link.allowed"
                  : "the CURVE key of this link.key is not in the receiver's link.allowed";
  }
  if (event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL) {
    if (detail == ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH) {
      return keyed_ ? "it has no CURVE keys; give it --keys too"
                    : "it has CURVE keys; give this service --keys too";
    }
    if (detail != ZMQ_PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC) return "";
    return "the sender's .pub file does not hold the CURVE key of the receiver's link.key";
  }
  if (binds_) return "";
  // A receiver that cannot decipher the greeting just hangs up. So does a proxy without a receiver
  // behind it, which is common while services start.
  constexpr std::chrono::seconds kStartingUp{3};
  first_hangup_ = first_hangup_.value_or(Clock::now());
  if (!keyed_ || Clock::now() - *first_hangup_ < kStartingUp) return "";
  return "it keeps hanging up; if the receiver is running, the .pub file here is probably not of "
         "its "
         "CURVE key, or it has no --keys";
}

}  // namespace otolith
