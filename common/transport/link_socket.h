#pragma once

#include <zmq.hpp>

#include <chrono>
#include <string>
#include <vector>

namespace otolith {

// The ZeroMQ socket of one end of a link. One thread uses it, and any other may call Wake.
class LinkSocket {
 public:
  using Frames = std::vector<zmq::message_t>;

  // A router binds and a dealer connects. Throws InputError if the endpoint is unusable.
  LinkSocket(zmq::socket_type type, const std::string& endpoint);
  LinkSocket(const LinkSocket&) = delete;
  LinkSocket& operator=(const LinkSocket&) = delete;
  ~LinkSocket();

  std::string endpoint() const;

  // Returns when a message has arrived, Wake was called or the time is up.
  void Wait(std::chrono::milliseconds timeout);
  void Wake() const;

  // Neither blocks. What cannot be sent is lost, as it might be on the way.
  Frames Receive();
  void Send(Frames frames);

 private:
  zmq::context_t context_;
  zmq::socket_t socket_;
  int wake_descriptor_ = -1;
};

}  // namespace otolith
