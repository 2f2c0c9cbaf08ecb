#pragma once

#include <filesystem>
#include <stop_token>

#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// Writes all of `source` to `folder`/mav0 in the EuRoC layout. On `stop` it leaves a shorter
// recording that is whole. Throws InputError if a recording is there already.
void WriteEuroc(Source& source, const std::filesystem::path& folder, const std::stop_token& stop);

}  // namespace otolith::ingest
