#include "common/transport/link_sender.h"

#include <algorithm>
#include <random>
#include <stdexcept>

#include "common/transport/link_socket.h"
#include "otolith/v1/link.pb.h"

namespace otolith {
namespace {

constexpr std::chrono::milliseconds kHeartbeatPeriod{200};
constexpr std::chrono::milliseconds kGreetingPeriod{20};  // The same, until there is an answer.
constexpr size_t kLosslessQueue = 2;
constexpr size_t kLiveQueue = 65536;  // Five minutes of single IMU samples at 200 Hz.
constexpr size_t kOfferedQueue = 8;

std::uint64_t NewStreamId() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1)(device);
}

// A frame that keeps the bytes alive instead of copying them.
zmq::message_t FrameOf(const SharedBytes& bytes) {
  using Owner = std::shared_ptr<const void>;
  return {const_cast<std::uint8_t*>(bytes.view.data()), bytes.view.size(),
          [](void* /*data*/, void* owner) { delete static_cast<Owner*>(owner); },
          new Owner(bytes.owner)};
}

// ZeroMQ's answer to a frame that is too large is to disconnect for good.
bool IsTooLarge(const Parcel& parcel) {
  return parcel.payload.size() > kMaxFrameBytes ||
         std::ranges::any_of(parcel.attachments, [](const SharedBytes& bytes) {
           return bytes.view.size() > kMaxFrameBytes;
         });
}

}  // namespace

LinkSender::LinkSender(const std::string& endpoint, const LinkKeys& keys)
    : socket_(std::make_unique<LinkSocket>(zmq::socket_type::dealer, endpoint, keys)),
      stream_id_(NewStreamId()),
      thread_([this](const std::stop_token& stop) { Serve(stop); }) {}

LinkSender::~LinkSender() = default;

void LinkSender::SetPolicy(LinkPolicy policy) {
  const std::scoped_lock lock(mutex_);
  policy_ = policy;
}

void LinkSender::SetStatus(std::string status) {
  const std::scoped_lock lock(mutex_);
  status_ = std::move(status);
}

void LinkSender::SetSideband(SharedBytes sideband) {
  const std::scoped_lock lock(mutex_);
  sideband_ = std::move(sideband);
}

void LinkSender::HandStatusBack(std::function<bool(const std::string&)> worth_keeping) {
  const std::scoped_lock lock(mutex_);
  worth_keeping_ = std::move(worth_keeping);
  KeepReceiverStatus();
}

void LinkSender::Restart() {
  const std::scoped_lock lock(mutex_);
  stream_id_ = NewStreamId();
  waiting_.clear();
  backlog_ = {};
  acknowledged_ = released_ = next_ = limit_ = 0;
  dropped_ = 0;
  receiver_status_.clear();
}

bool LinkSender::WaitForReceiver(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  return changed_.wait(lock, stop, [&] { return Connected(); });
}

bool LinkSender::Send(Parcel parcel, Worth worth, const std::stop_token& stop) {
  if (IsTooLarge(parcel)) throw std::length_error("a message is too large for the link");
  std::unique_lock lock(mutex_);
  const bool live = policy_ == LinkPolicy::kLive;
  const auto has_room = [&] { return waiting_.size() < (live ? kLiveQueue : kLosslessQueue); };
  if (!changed_.wait(lock, stop, has_room)) return false;
  waiting_.push_back({std::move(parcel), worth == Worth::kDroppable});
  if (live && worth == Worth::kDroppable) DropStale();
  socket_->Wake();
  return true;
}

void LinkSender::Offer(Parcel parcel, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  const auto has_room = [&] { return waiting_.size() < kOfferedQueue; };
  if (policy_ == LinkPolicy::kLossless) WaitWhileAnswered(has_room, lock, stop);
  if (!has_room() || IsTooLarge(parcel)) {
    ++dropped_;
    return;
  }
  waiting_.push_back({std::move(parcel)});
  socket_->Wake();
}

void LinkSender::AwaitOffered(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  WaitWhileAnswered([&] { return waiting_.empty() && acknowledged_ == backlog_.end(); }, lock,
                    stop);
}

// A receiver that is started with the sender has as long for its first answer as for any other.
void LinkSender::WaitWhileAnswered(const std::function<bool()>& done,
                                   std::unique_lock<std::mutex>& lock,
                                   const std::stop_token& stop) {
  while (!done() && !stop.stop_requested() && Clock::now() < std::max(heard_, made_) + kLinkSilence)
    changed_.wait_for(lock, stop, kHeartbeatPeriod, done);
}

void LinkSender::End(const std::string& error) {
  const std::scoped_lock lock(mutex_);
  waiting_.push_back({.parcel = {error}, .end = true});
  failed_ = !error.empty();
  socket_->Wake();
}

bool LinkSender::AwaitDelivery(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  const auto delivered = [&] {
    return waiting_.empty() && (failed_ ? acknowledged_ : released_) == backlog_.end();
  };
  if (!failed_) return changed_.wait(lock, stop, delivered);
  constexpr std::chrono::milliseconds kWhileStopping{300};
  return changed_.wait_for(lock, stop.stop_requested() ? kWhileStopping : kLinkSilence, delivered);
}

std::string LinkSender::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

std::string LinkSender::receiver_status() const {
  const std::scoped_lock lock(mutex_);
  return receiver_status_;
}

bool LinkSender::connected() const {
  const std::scoped_lock lock(mutex_);
  return Connected();
}

std::uint32_t LinkSender::dropped() const {
  const std::scoped_lock lock(mutex_);
  return dropped_;
}

bool LinkSender::Connected() const { return heard_ > Clock::now() - kLinkSilence; }

// Of the parcels that must wait for credit, only the newest droppable one stays.
void LinkSender::DropStale() {
  const size_t credit = limit_ > backlog_.end() ? limit_ - backlog_.end() : 0;
  if (waiting_.size() <= credit + 1) return;
  const auto newest = std::prev(waiting_.end());
  const auto stale = std::ranges::find(waiting_.begin() + static_cast<std::ptrdiff_t>(credit),
                                       newest, true, &LinkEntry::droppable);
  if (stale == newest) return;
  waiting_.erase(stale);
  ++dropped_;
}

void LinkSender::Serve(const std::stop_token& stop) {
  const std::stop_callback wake(stop, [&] { socket_->Wake(); });
  while (!stop.stop_requested()) {
    std::unique_lock lock(mutex_);
    ReadCredit();
    ReconnectIfSilent();
    Transmit();
    const auto idle = std::chrono::ceil<std::chrono::milliseconds>(next_heartbeat_ - Clock::now());
    lock.unlock();
    changed_.notify_all();
    socket_->Wait(std::max(idle, std::chrono::milliseconds(0)));
  }
}

void LinkSender::ReadCredit() {
  for (auto frames = socket_->Receive(); !frames.empty(); frames = socket_->Receive()) {
    v1::LinkCredit credit;
    if (!credit.ParseFromString(frames[0].to_string()) || credit.stream_id() != stream_id_) {
      continue;
    }
    heard_ = Clock::now();
    patience_ = kLinkSilence;
    if (credit.status() != receiver_status_) {
      receiver_status_ = credit.status();
      KeepReceiverStatus();
    }
    acknowledged_ = std::min(credit.acknowledged(), backlog_.end());
    released_ = credit.has_released() ? std::min(credit.released(), acknowledged_) : acknowledged_;
    backlog_.Trim(released_, acknowledged_);
    if (acknowledged_ == 0 && backlog_.begin() > 0) TransmitEntry(0, &backlog_.At(0));
    next_ = std::max({credit.resend() ? 0 : next_, acknowledged_, backlog_.begin()});
    limit_ = credit.limit();
  }
}

void LinkSender::KeepReceiverStatus() {
  if (worth_keeping_ && worth_keeping_(receiver_status_))
    sideband_ = Share({receiver_status_.begin(), receiver_status_.end()});
}

// TCP takes minutes to notice that a peer has vanished, or has another address now. The patience
// grows, since a very slow network is silent too.
void LinkSender::ReconnectIfSilent() {
  if (Clock::now() - patience_ < std::max(heard_, opened_)) return;
  socket_->Reopen();
  opened_ = Clock::now();
  patience_ = std::min<Clock::duration>(2 * patience_, 4 * kLinkSilence);
}

void LinkSender::Transmit() {
  for (; next_ < limit_ || (failed_ && Connected()); ++next_) {
    if (next_ == backlog_.end()) {
      if (waiting_.empty()) break;
      backlog_.Add(std::move(waiting_.front()));
      waiting_.pop_front();
    }
    const LinkEntry& entry = backlog_.At(next_);
    if (entry.end) TransmitEntry(next_, nullptr);  // The final status arrives before the end does.
    TransmitEntry(next_, &entry);
  }
  if (Clock::now() >= next_heartbeat_) {
    TransmitEntry(next_, nullptr);
    next_heartbeat_ = Clock::now() + (Connected() ? kHeartbeatPeriod : kGreetingPeriod);
  }
}

// Without an entry, transmits a heartbeat.
void LinkSender::TransmitEntry(std::uint64_t number, const LinkEntry* entry) {
  v1::LinkHeader header;
  header.set_kind(entry == nullptr ? v1::LinkHeader::KIND_HEARTBEAT
                  : entry->end     ? v1::LinkHeader::KIND_END
                                   : v1::LinkHeader::KIND_DATA);
  header.set_stream_id(stream_id_);
  header.set_sequence(number);
  header.set_oldest_kept(backlog_.begin());
  header.set_lossless(policy_ == LinkPolicy::kLossless);

  LinkSocket::Frames frames;
  frames.emplace_back(header.SerializeAsString());
  frames.emplace_back(entry == nullptr ? status_ : entry->parcel.payload);
  if (entry != nullptr) {
    for (const SharedBytes& bytes : entry->parcel.attachments) frames.push_back(FrameOf(bytes));
  } else if (!sideband_.view.empty()) {
    frames.push_back(FrameOf(sideband_));
  }
  socket_->Send(std::move(frames));
}

}  // namespace otolith
