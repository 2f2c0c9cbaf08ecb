#pragma once

#include "otolith/v1/map.pb.h"
#include "services/mapper/mapper.h"

namespace otolith::mapper {

// What a status says of the map alone. It visits every point.
void SummarizeMap(const Map& map, v1::MapStatus& status);
// What it says of this run.
void SummarizeRun(const Mapper& mapper, v1::MapStatus& status);

void AddKeyframes(const Map& map, KeyframeId first_of_run, v1::Map& message);
// Without the status.
v1::Map MapMessage(const Mapper& mapper);

// The lines of trajectory_final.tum.
std::string FinalTrajectory(const Mapper& mapper);

}  // namespace otolith::mapper
