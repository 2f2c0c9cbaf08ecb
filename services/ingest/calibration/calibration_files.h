#pragma once

#include <optional>
#include <vector>

#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// What the files of --calibration say: Kalibr's camchain and IMU files, known by their content.
struct CalibrationFiles {
  // Empty, or as many as the mode needs. They are mounted on the IMU if `on_imu`, and otherwise on
  // the left camera.
  std::vector<Camera> cameras;
  bool on_imu = false;
  double time_offset_s = 0;
  std::optional<ImuNoise> imu_noise;
};

// Throws InputError, also for files that lack what the mode needs.
CalibrationFiles ReadCalibrationFiles(const SourceOptions& options, Mode mode);

}  // namespace otolith::ingest
