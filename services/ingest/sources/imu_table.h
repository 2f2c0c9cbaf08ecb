#pragma once

#include <filesystem>

#include "common/config/imu_units.h"
#include "common/files/stamped_table.h"
#include "common/sensors/imu.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

TableLayout EurocImuLayout();

// The data.csv of imu0. `units` win over its header. Throws InputError if it is unusable.
StampedTable<ImuSample> OpenImuTable(const std::filesystem::path& file, const ImuUnits& units,
                                     SkipLog& log);

}  // namespace otolith::ingest
