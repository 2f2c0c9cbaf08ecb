#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "common/config/imu_units.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// The tables that go with a video. Either `imu` is there, or `gyro` and `accel` are.
struct VideoTables {
  std::optional<std::filesystem::path> imu;
  std::optional<std::filesystem::path> gyro;
  std::optional<std::filesystem::path> accel;
  std::optional<std::filesystem::path> frames;  // A time for each frame.
};

// Tells what each of `named` is by its name, and looks beside the video for what they lack. Throws
// InputError.
VideoTables FindVideoTables(const std::filesystem::path& video,
                            const std::vector<std::string>& named);

// Writes them to `folder` in the one plain form that the feeder reads, so that a video's tables may
// be in any form that a recording's may. Returns what was read, in lines for the user. Throws
// InputError.
std::vector<std::string> WritePlainTables(const VideoTables& tables, const ImuUnits& units,
                                          const std::filesystem::path& folder, SkipLog& log);

}  // namespace otolith::ingest
