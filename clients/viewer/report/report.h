#pragma once

#include <span>
#include <string>

#include "clients/viewer/report/course.h"
#include "otolith/v1/status.pb.h"

namespace otolith::report {

// A web page about a run. It has no script and needs no other file. `map` may be null.
std::string MakeReport(const v1::RunSummary& summary, std::span<const Waypoint> course,
                       const v1::Map* map = nullptr);

}  // namespace otolith::report
