#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "common/transport/link_backlog.h"

namespace otolith {

class LinkSocket;

// The sending end of a link. Thread-safe. Calls that wait return false if `stop` cuts them short.
class LinkSender {
 public:
  enum class Worth { kEssential, kDroppable };

  // Connects to a receiver at a ZeroMQ endpoint, whenever it appears. The policy begins as kLive.
  explicit LinkSender(const std::string& endpoint, const LinkKeys& keys = {});
  ~LinkSender();

  void SetPolicy(LinkPolicy policy);

  // The receiver learns this with the next heartbeat, even while no parcel can be sent.
  void SetStatus(std::string status);
  // Bytes that go with each heartbeat beside the status, until others take their place.
  void SetSideband(SharedBytes sideband);
  // From now on the sideband is the last of the receiver's statuses that passes `worth_keeping`,
  // so that a restarted receiver learns how far its predecessor came. That test runs on the link's
  // thread, must not call the link, and should fail for what a new receiver says before it knows.
  void HandStatusBack(std::function<bool(const std::string&)> worth_keeping);

  // Forgets all, and begins a new stream.
  void Restart();

  bool WaitForReceiver(const std::stop_token& stop);

  // Queues a parcel, and waits if the queue is full. Throws std::length_error if it is too large.
  bool Send(Parcel parcel, Worth worth, const std::stop_token& stop);

  // For a receiver that the sender can do without. The first drops the parcel if the queue is full,
  // though a lossless sender waits for room as long as the receiver answers. The second waits on
  // the same terms until all has arrived.
  void Offer(Parcel parcel, const std::stop_token& stop);
  void AwaitOffered(const std::stop_token& stop);

  // Ends the stream, with the reason if it failed. A failure needs no credit.
  void End(const std::string& error);
  // Waits until the receiver has released it all. After a failure it waits only briefly, and
  // whether or not there is a stop request.
  bool AwaitDelivery(const std::stop_token& stop);
  bool Finish(const std::string& error, const std::stop_token& stop) {
    End(error);
    return AwaitDelivery(stop);
  }

  std::string status() const;
  std::string receiver_status() const;
  bool connected() const;
  std::uint32_t dropped() const;

 private:
  using Clock = std::chrono::steady_clock;

  void Serve(const std::stop_token& stop);
  void ReadCredit();
  void KeepReceiverStatus();
  void Transmit();
  void TransmitEntry(std::uint64_t number, const LinkEntry* entry);
  void ReconnectIfSilent();
  void DropStale();
  void WaitWhileAnswered(const std::function<bool()>& done, std::unique_lock<std::mutex>& lock,
                         const std::stop_token& stop);
  bool Connected() const;

  const std::unique_ptr<LinkSocket> socket_;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  LinkPolicy policy_ = LinkPolicy::kLive;
  std::string status_;
  SharedBytes sideband_;
  std::string receiver_status_;
  std::function<bool(const std::string&)> worth_keeping_;  // Empty unless it is handed back.
  std::uint64_t stream_id_;
  std::deque<LinkEntry> waiting_;  // Without a number yet, so dropping one leaves no gap.
  LinkBacklog backlog_;
  std::uint64_t acknowledged_ = 0;
  std::uint64_t released_ = 0;
  std::uint64_t next_ = 0;
  std::uint64_t limit_ = 0;
  std::uint32_t dropped_ = 0;
  bool failed_ = false;
  Clock::time_point heard_ = Clock::time_point::min();
  Clock::time_point next_heartbeat_;
  const Clock::time_point made_ = Clock::now();
  Clock::time_point opened_ = made_;
  Clock::duration patience_ = kLinkSilence;  // With a silent connection.

  std::jthread thread_;
};

}  // namespace otolith
