#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <thread>

#include "common/transport/link.h"

namespace otolith {

class LinkSocket;
namespace v1 {
class LinkHeader;
}

// The stream broke off at its sender, for the reason in the message.
class UpstreamError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// How many parcels may be on their way or unread. In a live stream each of them is lag.
struct LinkCapacity {
  std::uint64_t lossless = 16;
  std::uint64_t live = 2;
  // Whether the sender keeps each parcel until it is released, and not just until it has arrived.
  bool held = false;
};

// The receiving end of a link. It serves the first sender that it hears from, and another only once
// that one is gone or silent. Thread-safe.
class LinkReceiver {
 public:
  // Binds a ZeroMQ endpoint. Throws InputError.
  LinkReceiver(const std::string& endpoint, LinkCapacity capacity, const LinkKeys& keys = {});
  ~LinkReceiver();

  // The bound endpoint, with a wildcard port filled in.
  const std::string& endpoint() const { return endpoint_; }

  // Waits for the next parcel. Gives nothing at the end of the stream or on `stop`, and throws
  // UpstreamError after the last parcel of a stream that failed.
  std::optional<Parcel> Receive(const std::stop_token& stop);

  // Whether Receive would return at once.
  bool Ready() const;

  // No successor of this receiver will need the parcels before `position`, or any at all.
  void Release(const LinkPosition& position);
  void ReleaseAll();

  // The sender learns this with the next credit.
  void SetStatus(std::string status);

  bool connected() const;
  std::uint64_t stream_id() const;  // Of the newest stream.
  std::string sender_status() const;
  SharedBytes sender_sideband() const;

 private:
  using Clock = std::chrono::steady_clock;

  void Serve(const std::stop_token& stop);
  bool Adopt(const v1::LinkHeader& header, const std::string& route);
  void Accept(const v1::LinkHeader& header, Parcel parcel);
  bool GrantCredit();
  bool Connected() const;

  LinkCapacity capacity_;
  const std::unique_ptr<LinkSocket> socket_;
  const std::string endpoint_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::uint64_t stream_id_ = 0;
  std::string route_;  // ZeroMQ's name for the sender's current connection.
  bool lossless_ = false;
  std::string sender_status_;
  SharedBytes sender_sideband_;
  std::string status_;
  std::deque<Parcel> unread_;
  std::uint64_t expected_ = 0;
  std::uint64_t released_ = 0;
  std::optional<std::string> end_;  // Once the stream has ended: its error, or "".
  bool credit_due_ = false;
  bool resend_due_ = false;
  Clock::time_point heard_ = Clock::time_point::min();

  std::jthread thread_;
};

}  // namespace otolith
