#pragma once

#include <memory>
#include <string>

#include "common/config/simulator_settings.h"
#include "services/ingest/sources/skip_log.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// `name` is "demo", or a folder whose content tells its layout. Throws InputError.
std::unique_ptr<Source> OpenSource(const std::string& name, const SourceOptions& options,
                                   const SimulatorSettings& demo, SkipLog& log);

}  // namespace otolith::ingest
