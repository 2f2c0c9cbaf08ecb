#pragma once

#include <string>
#include <vector>

#include "common/runtime/child_process.h"
#include "services/ingest/calibration/given_calibration.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

struct FedCalibration {
  GivenCalibration given;
  bool camera_rotation_unknown = false;
  std::vector<std::string> choices;  // What was taken from the bag, in lines for the user.
};

// The options' calibration files and, if they have no cameras, those that the bag describes in its
// CameraInfo and tf. `feeder` starts the feeder, and `files` are the bag's. `topics` are ROLE=NAME,
// and take the place of the calibration's. Throws InputError.
FedCalibration ReadFedCalibration(const CommandWords& feeder, const std::vector<std::string>& files,
                                  const std::vector<std::string>& topics,
                                  const SourceOptions& options, const SkipLog& log);

}  // namespace otolith::ingest
