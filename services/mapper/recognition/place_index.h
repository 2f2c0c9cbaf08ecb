#pragma once

#include <deque>

#include "services/mapper/recognition/view.h"

namespace otolith::mapper {

// Finds the keyframes whose points look like a view's corners, by locality-sensitive hashing. Each
// of its tables is keyed by 16 of a descriptor's bits, so it needs no vocabulary, and grows with
// the map.
class PlaceIndex {
 public:
  PlaceIndex() = default;
  explicit PlaceIndex(const Map& map);

  void Add(KeyframeId keyframe, const MapPoints& points);

  // For each keyframe, how many of the corners are like one of its points.
  std::map<KeyframeId, int> Votes(const View& view) const;

 private:
  static constexpr int kTables = sizeof(Descriptor) / 2;
  static constexpr std::uint32_t kNone = UINT32_MAX;

  struct Entry {
    Descriptor descriptor;
    KeyframeId keyframe;
    std::array<std::uint32_t, kTables> next;  // The entry before it with the same key.
  };

  std::deque<Entry> entries_;
  // By table and key: the last entry that has it, and how many have, up to a limit.
  std::vector<std::uint32_t> newest_ = std::vector<std::uint32_t>(kTables << 16, kNone);
  std::vector<std::uint8_t> sharing_ = std::vector<std::uint8_t>(kTables << 16);
};

}  // namespace otolith::mapper
