#pragma once

#include "services/mapper/recognition/place.h"
#include "services/mapper/recognition/place_index.h"

namespace otolith::mapper {

// The places among the keyframes with ids below `end` in which a keyframe's view is found. They are
// sought where its pose says that they are in sight, and by the index in case that is wrong.
std::vector<Recognition> Recognize(const View& view, const Keyframe& keyframe, KeyframeId end,
                                   const Map& map, const PlaceIndex& index);

}  // namespace otolith::mapper
