#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "common/transport/link.h"

namespace otolith {

class LinkSocket;

// The sending end of a link. Thread-safe. Calls that wait return false if `stop` cuts them short.
class LinkSender {
 public:
  enum class Worth { kEssential, kDroppable };

  // Connects to a receiver at a ZeroMQ endpoint, whenever it appears. The policy begins as kLive.
  explicit LinkSender(const std::string& endpoint);
  ~LinkSender();

  void SetPolicy(LinkPolicy policy);

  // The receiver learns this with the next heartbeat, even while no parcel can be sent.
  void SetStatus(std::string status);

  bool WaitForReceiver(const std::stop_token& stop);

  // Queues a parcel, and waits if the queue is full. Throws std::length_error if it is too large.
  bool Send(Parcel parcel, Worth worth, const std::stop_token& stop);

  // Ends the stream, with the reason if it failed, and waits until the receiver has it all.
  // A failure needs no credit, and waits briefly whether or not there is a stop request.
  bool Finish(const std::string& error, const std::stop_token& stop);

  bool connected() const;
  std::uint32_t dropped() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Entry {
    Parcel parcel;
    Worth worth = Worth::kEssential;
    bool end = false;
  };

  void Serve(const std::stop_token& stop);
  void ReadCredit();
  void Transmit();
  void TransmitEntry(const Entry* entry);
  void DropStale();
  bool Connected() const;

  const std::uint64_t stream_id_;
  const std::unique_ptr<LinkSocket> socket_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  LinkPolicy policy_ = LinkPolicy::kLive;
  std::string status_;
  std::deque<Entry> waiting_;         // Without a number yet, so dropping one leaves no gap.
  std::deque<Entry> unacknowledged_;  // Numbered from acknowledged_ on.
  std::uint64_t acknowledged_ = 0;
  std::uint64_t next_ = 0;
  std::uint64_t limit_ = 0;
  std::uint32_t dropped_ = 0;
  bool failed_ = false;
  Clock::time_point heard_ = Clock::time_point::min();
  Clock::time_point next_heartbeat_;

  std::jthread thread_;
};

}  // namespace otolith
