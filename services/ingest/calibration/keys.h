#pragma once

#include <string_view>

#include "common/files/yaml_file.h"
#include "services/ingest/calibration/given_calibration.h"

// A misspelt key would pass for an absent one. These add to `given.unknown_keys`, and take lists of
// keys with spaces between them.
namespace otolith::ingest {

// Tells of each of the map's keys that is not `known`, and names the nearest that is.
void NoteUnknownKeys(const YamlValue& map, std::string_view known, GivenCalibration& given);

// For another program's configuration, most of which tunes that program. Tells only of a key that
// looks like one of `read` which the map lacks, and is none of the `lookalikes`.
void NoteMisspeltKeys(const YamlValue& map, std::string_view read, GivenCalibration& given,
                      std::string_view lookalikes = "");

}  // namespace otolith::ingest
