#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "common/files/stamped_table.h"
#include "common/sensors/fix.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// The data.csv of gnss0 or ins0. Throws InputError if it is unusable.
StampedTable<Fix> OpenFixTable(const std::filesystem::path& file, Fix::Source source,
                               Nanoseconds latency, SkipLog& log);

// Its header and a row, with their line ends.
std::string FixHeader(Fix::Source source);
std::string FixRow(const Fix& fix);

}  // namespace otolith::ingest
