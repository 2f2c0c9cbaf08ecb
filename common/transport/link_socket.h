#pragma once

#include <zmq.hpp>

#include <chrono>
#include <string>
#include <vector>

#include "common/transport/address_family.h"
#include "common/transport/handshake_watch.h"
#include "common/transport/link.h"

namespace otolith {

// The ZeroMQ socket of one end of a link. One thread uses it, and any other may call Wake.
class LinkSocket {
 public:
  using Frames = std::vector<zmq::message_t>;

  // A router binds and a dealer connects. Throws InputError if the endpoint is unusable.
  LinkSocket(zmq::socket_type type, std::string endpoint, LinkKeys keys = {});
  LinkSocket(const LinkSocket&) = delete;
  LinkSocket& operator=(const LinkSocket&) = delete;
  ~LinkSocket();

  std::string endpoint() const;

  // Drops a dealer's connection, and makes a new one.
  void Reopen();

  // Returns when a message has arrived, Wake was called or the time is up.
  void Wait(std::chrono::milliseconds timeout);
  void Wake() const;

  // Neither blocks. What cannot be sent is lost, as it might be on the way.
  Frames Receive();
  bool Send(Frames frames);  // Returns false if a router knows that the peer is gone.

 private:
  void Secure();
  void AnswerAuthentication();

  const zmq::socket_type type_;
  const std::string endpoint_;
  const LinkKeys keys_;
  AddressFamily family_{endpoint_, type_ == zmq::socket_type::router};
  zmq::context_t context_;
  zmq::socket_t authenticator_;  // Without one, CURVE lets in any key.
  HandshakeWatch handshakes_;
  zmq::socket_t socket_;
  int wake_descriptor_ = -1;
};

}  // namespace otolith
