#pragma once

#include <filesystem>

#include "common/files/stamped_table.h"
#include "common/sensors/imu.h"
#include "services/ingest/sources/skip_log.h"

// Gyroflow's .gcsv, which action cameras and their loggers write: raw counts, below lines such as
// "gscale,0.00122" that give their scales.
namespace otolith::ingest {

// Both throw InputError.
bool IsGyroflowLog(const std::filesystem::path& file);
StampedTable<ImuSample> OpenGyroflowLog(const std::filesystem::path& file, SkipLog& log);

}  // namespace otolith::ingest
