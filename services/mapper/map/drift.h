#pragma once

#include "services/mapper/map/map.h"

namespace otolith::mapper {

// Whether a loop from `edge.from` to `id`, in one stretch, asks for no more than the keyframes can
// have drifted along the most certain chain of edges between the two.
bool CanHaveDrifted(const Edge& edge, KeyframeId id, const Map& map);

}  // namespace otolith::mapper
