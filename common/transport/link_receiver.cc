#include "common/transport/link_receiver.h"

#include <span>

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

LinkReceiver::LinkReceiver(const std::string& endpoint, LinkCapacity capacity)
    : capacity_(capacity),
      socket_(std::make_unique<LinkSocket>(zmq::socket_type::router, endpoint)),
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

bool LinkReceiver::connected() const {
  const std::scoped_lock lock(mutex_);
  return Connected();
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
      if (frames.size() < 3 || !header.ParseFromString(frames[1].to_string()) || !Adopt(header)) {
        continue;
      }
      route_ = frames[0].to_string();
      Accept(header, ParcelOf(std::span(frames).subspan(2)));
    }
    if (credit_due_) GrantCredit();
    lock.unlock();
    changed_.notify_all();
  }
}

// Returns whether the message belongs to the stream that this receiver serves.
bool LinkReceiver::Adopt(const v1::LinkHeader& header) {
  if (header.stream_id() == 0) return false;
  if (header.stream_id() == stream_id_) return true;
  if (header.kind() != v1::LinkHeader::KIND_HEARTBEAT || Connected() || end_) return false;
  if (expected_ > 0) {
    end_ = "the sender to " + endpoint_ + " was restarted in the middle of its stream";
    return false;
  }
  stream_id_ = header.stream_id();
  expected_ = header.oldest_kept();
  return true;
}

void LinkReceiver::Accept(const v1::LinkHeader& header, Parcel parcel) {
  heard_ = Clock::now();
  lossless_ = header.lossless();
  if (header.kind() == v1::LinkHeader::KIND_HEARTBEAT) {
    sender_status_ = std::move(parcel.payload);
    // A connection keeps the order, so what was sent before this heartbeat is here or lost.
    resend_due_ = header.sequence() > expected_;
    credit_due_ = true;
    return;
  }
  if (header.sequence() != expected_ || end_) return;
  ++expected_;
  if (header.kind() == v1::LinkHeader::KIND_END) {
    end_ = std::move(parcel.payload);
    credit_due_ = true;
  } else {
    unread_.push_back(std::move(parcel));
  }
}

void LinkReceiver::GrantCredit() {
  v1::LinkCredit credit;
  credit.set_stream_id(stream_id_);
  credit.set_acknowledged(expected_);
  credit.set_limit(expected_ - unread_.size() + (lossless_ ? capacity_.lossless : capacity_.live));
  credit.set_resend(resend_due_);
  credit_due_ = false;
  resend_due_ = false;

  LinkSocket::Frames frames;
  frames.emplace_back(route_);
  frames.emplace_back(credit.SerializeAsString());
  socket_->Send(std::move(frames));
}

}  // namespace otolith
