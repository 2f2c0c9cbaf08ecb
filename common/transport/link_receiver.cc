#include "common/transport/link_receiver.h"

#include <span>
#include <utility>

#include "common/transport/link_socket.h"
#include "otolith/v1/link.pb.h"

namespace otolith {
namespace {

// Takes the payload frame and the attachments after it.
Parcel ParcelOf(std::span<zmq::message_t> frames) {
  Parcel parcel{frames.front().to_string()};
  for (zmq::message_t& frame : frames.subspan(1)) {
    const auto owner = std::make_shared<zmq::message_t>(std::move(frame));
    parcel.attachments.push_back({owner, {owner->data<std::uint8_t>(), owner->size()}});
  }
  return parcel;
}

}  // namespace

LinkReceiver::LinkReceiver(const std::string& endpoint, LinkCapacity capacity, const LinkKeys& keys)
    : capacity_(capacity),
      socket_(std::make_unique<LinkSocket>(zmq::socket_type::router, endpoint, keys)),
      endpoint_(socket_->endpoint()),
      thread_([this](const std::stop_token& stop) { Serve(stop); }) {}

LinkReceiver::~LinkReceiver() = default;

std::optional<Parcel> LinkReceiver::Receive(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, stop, [&] { return !unread_.empty() || end_.has_value(); });
  if (stop.stop_requested()) return std::nullopt;
  if (unread_.empty()) {
    if (end_ && !end_->empty()) throw UpstreamError(*end_);
    return std::nullopt;
  }
  Parcel parcel = std::move(unread_.front());
  unread_.pop_front();
  credit_due_ = true;
  socket_->Wake();
  return parcel;
}

bool LinkReceiver::Ready() const {
  const std::scoped_lock lock(mutex_);
  return !unread_.empty() || end_.has_value();
}

void LinkReceiver::Release(const LinkPosition& position) {
  const std::scoped_lock lock(mutex_);
  if (position.stream_id == stream_id_) released_ = std::max(released_, position.sequence);
}

void LinkReceiver::ReleaseAll() {
  const std::scoped_lock lock(mutex_);
  capacity_.held = false;
  credit_due_ = true;
  socket_->Wake();
}

void LinkReceiver::SetStatus(std::string status) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(status_, std::move(status)).empty()) {  // The sender may be waiting for it.
    credit_due_ = true;
    socket_->Wake();
  }
}

SharedBytes LinkReceiver::sender_sideband() const {
  const std::scoped_lock lock(mutex_);
  return sender_sideband_;
}

bool LinkReceiver::connected() const {
  const std::scoped_lock lock(mutex_);
  return Connected();
}

std::uint64_t LinkReceiver::stream_id() const {
  const std::scoped_lock lock(mutex_);
  return stream_id_;
}

std::string LinkReceiver::sender_status() const {
  const std::scoped_lock lock(mutex_);
  return sender_status_;
}

bool LinkReceiver::Connected() const { return heard_ > Clock::now() - kLinkSilence; }

void LinkReceiver::Serve(const std::stop_token& stop) {
  const std::stop_callback wake(stop, [&] { socket_->Wake(); });
  while (!stop.stop_requested()) {
    socket_->Wait(kLinkSilence);
    std::unique_lock lock(mutex_);
    // The frames are the route, the header, the payload and any attachments.
    for (auto frames = socket_->Receive(); !frames.empty(); frames = socket_->Receive()) {
      v1::LinkHeader header;
      if (frames.size() < 3 || !header.ParseFromString(frames[1].to_string()) ||
          !Adopt(header, frames[0].to_string())) {
        continue;
      }
      route_ = frames[0].to_string();
      Accept(header, ParcelOf(std::span(frames).subspan(2)));
    }
    if (credit_due_) GrantCredit();
    lock.unlock();
    changed_.notify_all();
  }
  const std::scoped_lock lock(mutex_);
  if (credit_due_) GrantCredit();
}

// Returns whether the message belongs to the stream that this receiver serves.
bool LinkReceiver::Adopt(const v1::LinkHeader& header, const std::string& route) {
  if (header.stream_id() == 0) return false;
  if (header.stream_id() == stream_id_) return true;
  if (header.kind() != v1::LinkHeader::KIND_HEARTBEAT) return false;
  if (Connected() && route != route_ && GrantCredit()) return false;
  stream_id_ = header.stream_id();
  expected_ = released_ = 0;
  return true;
}

void LinkReceiver::Accept(const v1::LinkHeader& header, Parcel parcel) {
  heard_ = Clock::now();
  lossless_ = header.lossless();
  if (header.kind() == v1::LinkHeader::KIND_HEARTBEAT) {
    sender_status_ = std::move(parcel.payload);
    sender_sideband_ = parcel.attachments.empty() ? SharedBytes{} : parcel.attachments.front();
    // A connection keeps the order, so what was sent before this heartbeat is here or lost.
    resend_due_ = header.sequence() > expected_;
    credit_due_ = true;
    return;
  }
  if (header.sequence() != expected_) return;
  expected_ = std::max(expected_ + 1, header.oldest_kept());
  parcel.next = {stream_id_, expected_};
  // After the end, all comes from a sender that was restarted and has nothing new to say.
  if (!end_ && header.kind() == v1::LinkHeader::KIND_END) end_ = std::move(parcel.payload);
  if (!end_) unread_.push_back(std::move(parcel));
  credit_due_ |= end_.has_value() || header.sequence() == 0;
}

// Returns false if the sender is known to be gone.
bool LinkReceiver::GrantCredit() {
  credit_due_ = false;
  if (stream_id_ == 0) return false;
  const std::uint64_t room = lossless_ ? capacity_.lossless : capacity_.live;
  v1::LinkCredit credit;
  credit.set_stream_id(stream_id_);
  credit.set_acknowledged(expected_);
  credit.set_limit(expected_ + room - std::min<std::uint64_t>(room, unread_.size()));
  credit.set_resend(std::exchange(resend_due_, false));
  if (capacity_.held) credit.set_released(released_);
  credit.set_status(status_);

  LinkSocket::Frames frames;
  frames.emplace_back(route_);
  frames.emplace_back(credit.SerializeAsString());
  return socket_->Send(std::move(frames));
}

}  // namespace otolith
