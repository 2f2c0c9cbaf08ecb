#pragma once

#include "clients/viewer/report/chart.h"
#include "otolith/v1/map.pb.h"

// What the mapper made of a run. Stretches apart are left out, since each has a frame of its own.
namespace otolith::report {

// From above: the landmarks, the keyframes, the loops, and the path before and after them.
std::vector<Line> MapLines(const v1::Map& map);

// Over time: how far the mapper moved each position, and the loops.
std::vector<Line> CorrectionLines(const v1::Map& map);

}  // namespace otolith::report
