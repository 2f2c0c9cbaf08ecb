#pragma once

#include <set>

#include "services/mapper/map/map.h"

namespace otolith::mapper {

// Removes those keyframes from the id `first` on that add nothing to a place, unless they are to be
// `kept`: they have hardly a point, or an older one looks at the same from nearly the same place.
// Their edges pass to the keyframes that stand in for them. Returns where each of them was.
std::map<KeyframeId, Attachment> CullKeyframes(KeyframeId first, const std::set<KeyframeId>& kept,
                                               Map& map);

}  // namespace otolith::mapper
