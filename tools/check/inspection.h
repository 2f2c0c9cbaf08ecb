#pragma once

#include "common/config/settings.h"
#include "tools/check/report.h"
#include "tools/check/visual_turns.h"

namespace otolith::check {

// Plays a source through all the checks. `play` sends its data to the sink that it is given, and
// what it passes over to `log`. It may throw InputError. `report` has the cameras' numbers.
void Inspect(const Rig& rig, const Settings& settings, const ingest::SkipLog& log,
             const std::function<void(ingest::Sink&)>& play, Report& report);

}  // namespace otolith::check
