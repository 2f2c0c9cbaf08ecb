#include "common/transport/link_socket.h"

#include <fmt/core.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <zmq_addon.hpp>

#include <algorithm>
#include <array>
#include <system_error>

#include "common/runtime/errors.h"

namespace otolith {
namespace {

constexpr size_t kKeyBytes = 32;
using KeyText = std::array<char, 41>;

LinkSocket::Frames ReceiveFrom(zmq::socket_t& socket) {
  LinkSocket::Frames frames;
  if (!zmq::recv_multipart(socket, std::back_inserter(frames), zmq::recv_flags::dontwait))
    return {};
  return frames;
}

}  // namespace

LinkSocket::LinkSocket(zmq::socket_type type, std::string endpoint, LinkKeys keys)
    : type_(type),
      endpoint_(std::move(endpoint)),
      keys_(std::move(keys)),
      handshakes_(endpoint_, type == zmq::socket_type::router, !keys_.secret.empty()) {
  try {
    Reopen();
  } catch (const zmq::error_t& error) {
    throw InputError(fmt::format("cannot {} {}: {}",
                                 type == zmq::socket_type::router ? "bind" : "connect to",
                                 endpoint_, error.what()));
  }
  wake_descriptor_ = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  if (wake_descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "eventfd");
}

LinkSocket::~LinkSocket() {
  handshakes_.Detach(socket_);
  close(wake_descriptor_);
}

std::string LinkSocket::endpoint() const { return socket_.get(zmq::sockopt::last_endpoint); }

void LinkSocket::Reopen() {
  const bool binds = type_ == zmq::socket_type::router;
  handshakes_.Detach(socket_);
  socket_ = zmq::socket_t(context_, type_);
  handshakes_.Attach(context_, socket_);
  socket_.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(kMaxFrameBytes));
  // Only a receiver's last acknowledgement is worth waiting for at the end.
  socket_.set(zmq::sockopt::linger, binds ? 500 : 0);
  // Queue nothing without a connection: the link itself keeps what must be sent again.
  socket_.set(zmq::sockopt::immediate, true);
  socket_.set(zmq::sockopt::reconnect_ivl, 10);
  socket_.set(zmq::sockopt::reconnect_ivl_max, 200);
  socket_.set(zmq::sockopt::handshake_ivl, 5000);
  socket_.set(zmq::sockopt::ipv6, family_.NeedsIpv6());
  if (binds) socket_.set(zmq::sockopt::router_mandatory, true);
  if (!keys_.secret.empty()) Secure();
  binds ? socket_.bind(endpoint_) : socket_.connect(endpoint_);
}

void LinkSocket::Wait(std::chrono::milliseconds timeout) {
  std::array<zmq_pollitem_t, 4> items{{{socket_.handle(), 0, ZMQ_POLLIN, 0},
                                       {nullptr, wake_descriptor_, ZMQ_POLLIN, 0},
                                       {handshakes_.handle(), 0, ZMQ_POLLIN, 0},
                                       {authenticator_.handle(), 0, ZMQ_POLLIN, 0}}};
  // A failure can only be an interruption, which is as good as a wake-up.
  zmq_poll(items.data(), authenticator_ ? 4 : 3, timeout.count());
  eventfd_t wakes = 0;
  if (items[1].revents != 0) eventfd_read(wake_descriptor_, &wakes);
  if (items[2].revents != 0) handshakes_.ReadEvents();
  if (items[3].revents != 0) AnswerAuthentication();
}

void LinkSocket::Wake() const { eventfd_write(wake_descriptor_, 1); }

LinkSocket::Frames LinkSocket::Receive() { return ReceiveFrom(socket_); }

bool LinkSocket::Send(Frames frames) {
  try {
    zmq::send_multipart(socket_, frames, zmq::send_flags::dontwait);
    return true;
  } catch (const zmq::error_t& error) {
    if (error.num() != EHOSTUNREACH) throw;
    return false;
  }
}

void LinkSocket::Secure() {
  if (type_ == zmq::socket_type::router) {
    authenticator_ = zmq::socket_t(context_, zmq::socket_type::rep);
    authenticator_.set(zmq::sockopt::linger, 0);
    authenticator_.bind("inproc://zeromq.zap.01");
    socket_.set(zmq::sockopt::zap_domain, "otolith");
    socket_.set(zmq::sockopt::curve_server, true);
  } else {
    KeyText own{};
    zmq_curve_public(own.data(), keys_.secret.c_str());
    socket_.set(zmq::sockopt::curve_publickey, own.data());
    socket_.set(zmq::sockopt::curve_serverkey, keys_.peers.at(0));
  }
  socket_.set(zmq::sockopt::curve_secretkey, keys_.secret);
}

// A request of ZeroMQ's RFC 27 has the version, an id, four more frames and then the client's key.
void LinkSocket::AnswerAuthentication() {
  const Frames request = ReceiveFrom(authenticator_);
  if (request.size() < 2) return;
  KeyText key{};
  if (request.size() == 7 && request.back().size() == kKeyBytes)
    zmq_z85_encode(key.data(), request.back().data<std::uint8_t>(), kKeyBytes);
  const bool allowed = std::ranges::count(keys_.peers, std::string(key.data())) > 0;
  Frames answer;
  for (const std::string& text :
       std::vector<std::string>{"1.0", request[1].to_string(), allowed ? "200" : "400", "", "", ""})
    answer.emplace_back(text);
  zmq::send_multipart(authenticator_, answer);
}

}  // namespace otolith
