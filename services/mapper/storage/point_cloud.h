#pragma once

#include <string>

#include "services/mapper/map/map.h"

namespace otolith::mapper {

// The landmarks of the main stretch, as a binary PLY file.
std::string PointCloudOf(const Map& map);

}  // namespace otolith::mapper
