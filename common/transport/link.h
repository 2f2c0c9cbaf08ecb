#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "common/runtime/shared_bytes.h"

namespace otolith {

// A link carries one stream of parcels, in order and each once, from a LinkSender to a
// LinkReceiver. Either end may start first or be restarted, and the connection may break and
// return. A new sender begins a new stream. A new receiver gets the stream's first parcel, and then
// all that its predecessor had not released. The policy decides what happens when the receiver is
// slower than the sender.
enum class LinkPolicy {
  kLossless,  // The sender waits.
  kLive,      // The sender drops its oldest droppable parcel.
};

// A place between two parcels.
struct LinkPosition {
  std::uint64_t stream_id = 0;
  std::uint64_t sequence = 0;  // Of the later one.
};

struct Parcel {
  std::string payload;
  std::vector<SharedBytes> attachments;
  LinkPosition next;  // The receiver fills this in.
};

// CURVE keys in Z85, for an endpoint over TCP. Without them the link is open to all.
struct LinkKeys {
  std::string secret;
  // For a sender, the receiver's public key. For a receiver, those of the senders that it allows.
  std::vector<std::string> peers;
};

// For the payload, and for each attachment.
constexpr size_t kMaxFrameBytes = size_t{64} << 20;

// An end that has been silent for this long counts as not connected.
constexpr std::chrono::seconds kLinkSilence{2};

}  // namespace otolith
