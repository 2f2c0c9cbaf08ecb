#pragma once

#include <string>
#include <vector>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Reads files of any of the formats, which are known by their content. A folder stands for the
// sensor.yaml files of a EuRoC recording. Throws InputError.
GivenCalibration ReadCalibrationFiles(const std::vector<std::string>& paths,
                                      const KittiImages& images = {});

// Passes on its formats and remarks.
void Report(const GivenCalibration& given, const SkipLog& log);

// The rig of a source that has no calibration of its own, with all that `given` describes unless a
// mode is asked for. Throws InputError.
Rig RigOf(const GivenCalibration& given, std::optional<Mode> asked, bool rotation_unknown,
          const SkipLog& log);

}  // namespace otolith::ingest
