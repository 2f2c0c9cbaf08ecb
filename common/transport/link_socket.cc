#include "common/transport/link_socket.h"

#include <fmt/core.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <zmq_addon.hpp>

#include <array>
#include <system_error>

#include "common/runtime/errors.h"
#include "common/transport/link.h"

namespace otolith {

LinkSocket::LinkSocket(zmq::socket_type type, const std::string& endpoint)
    : socket_(context_, type) {
  const bool binds = type == zmq::socket_type::router;
  socket_.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(kMaxFrameBytes));
  // Only a receiver's last acknowledgement is worth waiting for at the end.
  socket_.set(zmq::sockopt::linger, binds ? 500 : 0);
  // Queue nothing without a connection: the link itself keeps what must be sent again.
  socket_.set(zmq::sockopt::immediate, true);
  socket_.set(zmq::sockopt::reconnect_ivl, 10);
  socket_.set(zmq::sockopt::reconnect_ivl_max, 200);
  try {
    binds ? socket_.bind(endpoint) : socket_.connect(endpoint);
  } catch (const zmq::error_t& error) {
    throw InputError(
        fmt::format("cannot {} {}: {}", binds ? "bind" : "connect to", endpoint, error.what()));
  }
  wake_descriptor_ = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  if (wake_descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "eventfd");
}

LinkSocket::~LinkSocket() { close(wake_descriptor_); }

std::string LinkSocket::endpoint() const { return socket_.get(zmq::sockopt::last_endpoint); }

void LinkSocket::Wait(std::chrono::milliseconds timeout) {
  std::array<zmq_pollitem_t, 2> items{
      {{socket_.handle(), 0, ZMQ_POLLIN, 0}, {nullptr, wake_descriptor_, ZMQ_POLLIN, 0}}};
  // A failure can only be an interruption, which is as good as a wake-up.
  zmq_poll(items.data(), items.size(), timeout.count());
  eventfd_t wakes = 0;
  if (items[1].revents != 0) eventfd_read(wake_descriptor_, &wakes);
}

void LinkSocket::Wake() const { eventfd_write(wake_descriptor_, 1); }

LinkSocket::Frames LinkSocket::Receive() {
  Frames frames;
  if (!zmq::recv_multipart(socket_, std::back_inserter(frames), zmq::recv_flags::dontwait)) {
    return {};
  }
  return frames;
}

void LinkSocket::Send(Frames frames) {
  zmq::send_multipart(socket_, frames, zmq::send_flags::dontwait);
}

}  // namespace otolith
