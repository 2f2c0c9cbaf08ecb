#pragma once

#include <span>
#include <string>

#include "clients/viewer/report/course.h"
#include "otolith/v1/status.pb.h"

// The report's figures and remarks, as HTML.
namespace otolith::report {

std::string Headlines(const v1::RunSummary& summary, std::span<const Waypoint> course);

// What the reader must know to read the charts rightly, and why the run failed.
std::string Remarks(const v1::RunSummary& summary, std::span<const Waypoint> course);

std::string Particulars(const v1::RunSummary& summary);

}  // namespace otolith::report
