#pragma once

#include "services/mapper/recognition/place.h"
#include "services/mapper/recognition/place_index.h"

namespace otolith::mapper {

// A new keyframe, which is in the map already.
struct Query {
  KeyframeId id = 0;
  const Pictures& pictures;
  const View& view;    // Of those, without a zoom.
  KeyframeId end = 0;  // The keyframes from this one on are too recent to be recognized.
};

// The places in which it is found. They are sought where its pose says that they are in sight, and
// by the index in case that pose is wrong or in another stretch.
std::vector<Recognition> Recognize(const Query& query, const Map& map, const PlaceIndex& index);

}  // namespace otolith::mapper
