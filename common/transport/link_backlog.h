#pragma once

#include <cstdint>
#include <deque>

#include "common/transport/link.h"

namespace otolith {

struct LinkEntry {
  Parcel parcel;
  bool droppable = false;
  bool end = false;
};

// The numbered entries that a sender may have to send again.
class LinkBacklog {
 public:
  std::uint64_t begin() const { return begin_; }
  std::uint64_t end() const { return begin_ + entries_.size(); }

  // Number 0, or one from begin() to before end().
  const LinkEntry& At(std::uint64_t number) const {
    return number < begin_ ? first_ : entries_[number - begin_];
  }

  void Add(LinkEntry entry) {
    if (end() == 0) first_ = entry;
    bytes_ += SizeOf(entry);
    entries_.push_back(std::move(entry));
  }

  // Forgets those that are released and, while the rest take too much memory, those that have only
  // arrived. The end of the stream stays, for a receiver that comes after it.
  void Trim(std::uint64_t released, std::uint64_t arrived) {
    constexpr size_t kMostBytes = 32 << 20;
    while (!entries_.empty() && !entries_.front().end &&
           begin_ < (bytes_ > kMostBytes ? arrived : released)) {
      bytes_ -= SizeOf(entries_.front());
      entries_.pop_front();
      ++begin_;
    }
  }

 private:
  static size_t SizeOf(const LinkEntry& entry) {
    size_t size = sizeof(entry) + entry.parcel.payload.capacity();
    for (const SharedBytes& bytes : entry.parcel.attachments) size += bytes.view.size();
    return size;
  }

  LinkEntry first_;
  std::deque<LinkEntry> entries_;
  std::uint64_t begin_ = 0;
  size_t bytes_ = 0;
};

}  // namespace otolith
