#pragma once

#include "services/mapper/map/map.h"

namespace otolith::mapper {

// Removes those keyframes with ids from `first` to before `end` that add nothing to a place: they
// have hardly a point, or an older one looks at the same from nearly the same place. Their edges
// pass to the keyframes that stand in for them. Returns where each of them was.
std::map<KeyframeId, Attachment> CullKeyframes(KeyframeId first, KeyframeId end, Map& map);

}  // namespace otolith::mapper
