#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "common/runtime/shared_bytes.h"

namespace otolith {

// A link carries one stream of parcels, in order and each once, from a LinkSender to a
// LinkReceiver. Either end may start first, and the connection may break and return. The policy
// decides what happens when the receiver is slower than the sender.
enum class LinkPolicy {
  kLossless,  // The sender waits.
  kLive,      // The sender drops its oldest droppable parcel.
};

struct Parcel {
  std::string payload;
  std::vector<SharedBytes> attachments;
};

// For the payload, and for each attachment.
constexpr size_t kMaxFrameBytes = size_t{64} << 20;

// An end that has been silent for this long counts as not connected.
constexpr std::chrono::seconds kLinkSilence{2};

}  // namespace otolith
