#pragma once

#include "services/mapper/map/revisit.h"

// Each of these moves the keyframes from the id `first` on, and leaves the older ones where they
// are.
namespace otolith::mapper {

// Over their edges, tilts and fixes.
void OptimizePoseGraph(KeyframeId first, Map& map);

// Takes out the loops of those keyframes that the other edges have outvoted, and returns each as
// its keyframe and the one that it came from.
std::vector<std::pair<KeyframeId, KeyframeId>> RemoveFalseLoops(KeyframeId first, Map& map);

// The same factors, with the keyframes' landmarks. A loop between two of them counts by its
// revisits. Afterwards the points are where the landmarks have gone, and the edges and tilts say
// what the adjustment has found, so that no later pose graph undoes it.
void AdjustBundle(KeyframeId first, const std::map<KeyframeId, Observations>& observed, Map& map);

}  // namespace otolith::mapper
