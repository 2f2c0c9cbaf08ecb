#pragma once

#include <set>
#include <string>
#include <vector>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Reads files of any of the formats, which are known by their content. A folder stands for the
// sensor.yaml files of a EuRoC recording. Throws InputError.
GivenCalibration ReadCalibrationFiles(const std::vector<std::string>& paths,
                                      const KittiImages& images = {});

// Adds to `given.unknown_keys` those of a sensor.yaml.
void NoteEurocKeys(const YamlValue& file, GivenCalibration& given);

// Passes on its formats and remarks.
void Report(const GivenCalibration& given, const SkipLog& log);

// The sensor.yaml files of these cameras of a recording. Throws InputError.
GivenCalibration ReadEurocCameras(const std::filesystem::path& mav0, const std::set<int>& numbers);

// For a source of which nothing is known but its calibration. Throws InputError.
SensorChoice ChooseCalibrated(const GivenCalibration& given, const SourceOptions& options,
                              const SkipLog& log);

// Tells of the cameras that a source has, and that are left out although the user did not say so.
void NoteUnusedCameras(const std::vector<int>& present, const SourceOptions& options,
                       const SensorChoice& choice, const SkipLog& log);

// The rig of a source that has no calibration of its own. Throws InputError.
Rig RigOf(const GivenCalibration& given, const SensorChoice& choice, const SkipLog& log);

}  // namespace otolith::ingest
