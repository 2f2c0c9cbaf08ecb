#pragma once

#include <filesystem>
#include <string>

#include "common/files/stamped_table.h"
#include "common/sensors/wheel.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// The data.csv of wheel0. Throws InputError if it is unusable.
StampedTable<WheelSample> OpenWheelTable(const std::filesystem::path& file, SkipLog& log);

// Its header and a row, with their line ends.
std::string WheelHeader();
std::string WheelRow(const WheelSample& sample);

}  // namespace otolith::ingest
