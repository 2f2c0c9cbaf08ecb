#pragma once

#include <string>
#include <string_view>

#include "services/mapper/map/map.h"

// The messages of map_file.proto, as bytes.
namespace otolith::mapper {

std::string HeaderRecord(const Map& map);
std::string KeyframeRecord(const Keyframe& keyframe);  // Without its points.
std::string PointsRecord(const MapPoints& points);

// These add to a map in this order, with the keyframes in increasing id. They throw InputError for
// what does not fit. The first returns the number of keyframes.
std::uint64_t ReadHeader(std::string_view record, Map& map);
void ReadKeyframe(KeyframeId id, std::string_view record, Map& map);
void ReadPoints(KeyframeId id, std::string_view record, Map& map);

}  // namespace otolith::mapper
