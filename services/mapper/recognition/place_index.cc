#include "services/mapper/recognition/place_index.h"

#include <algorithm>
#include <utility>

namespace otolith::mapper {
namespace {

constexpr int kLikeBits = 50;
// A key that more points share says little of the place. Passing it over bounds a query's time.
constexpr int kMostWithKey = 32;

// ORB's first bits are its best, so each table gets one early and one late byte.
size_t SlotOf(const Descriptor& descriptor, size_t table) {
  return table << 16 | descriptor[table] << 8 | descriptor[descriptor.size() - 1 - table];
}

}  // namespace

PlaceIndex::PlaceIndex(const Map& map) {
  for (const auto& [id, keyframe] : map.keyframes) Add(id, *keyframe.points);
}

void PlaceIndex::Add(KeyframeId keyframe, const MapPoints& points) {
  for (const MapPoint& point : points) {
    Entry entry{point.descriptor, keyframe};
    for (int table = 0; table < kTables; ++table) {
      const size_t slot = SlotOf(point.descriptor, table);
      entry.next[table] = std::exchange(newest_[slot], entries_.size());
      sharing_[slot] += sharing_[slot] <= kMostWithKey ? 1 : 0;
    }
    entries_.push_back(entry);
  }
}

std::map<KeyframeId, int> PlaceIndex::Votes(const View& view) const {
  std::map<KeyframeId, int> votes;
  std::vector<KeyframeId> like;
  for (const CameraView& camera : view.cameras) {
    for (const Descriptor& descriptor : camera.descriptors) {
      like.clear();
      for (int table = 0; table < kTables; ++table) {
        const size_t slot = SlotOf(descriptor, table);
        if (sharing_[slot] > kMostWithKey) continue;
        for (std::uint32_t i = newest_[slot]; i != kNone; i = entries_[i].next[table]) {
          const Entry& entry = entries_[i];
          if (Distance(descriptor, entry.descriptor) <= kLikeBits &&
              std::ranges::count(like, entry.keyframe) == 0)
            like.push_back(entry.keyframe);
        }
      }
      for (const KeyframeId keyframe : like) ++votes[keyframe];
    }
  }
  return votes;
}

}  // namespace otolith::mapper
