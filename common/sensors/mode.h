#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "common/runtime/errors.h"

namespace otolith {

constexpr int kMaxCameras = 8;

// Which cameras are used, and whether the IMU is. GNSS and an INS join any mode, and wheels any
// that has an IMU.
enum class Mode { kStereoImu, kMonoImu, kStereo, kImuGnss, kMultiImu };

constexpr std::array<std::string_view, 5> kModeNames{"stereo-imu", "mono-imu", "stereo", "imu-gnss",
                                                     "multi-imu"};
constexpr const char* kModeHelp =
    "stereo-imu, mono-imu, multi-imu, stereo or imu-gnss; by default, all that the source has";
constexpr const char* kCamerasHelp = "The cameras to use, by number, as in 0,2; by default, all";
constexpr const char* kSourceHelp =
    "A EuRoC, TUM-VI or KITTI folder, a ROS bag or MCAP file, demo, or live";
constexpr const char* kCalibrationHelp =
    "A file of Kalibr, OpenVINS, ROS, EuRoC, VINS, ORB-SLAM, OKVIS, Basalt or KITTI, in place of "
    "the source's own";
constexpr const char* kTopicHelp =
    "ROLE=NAME: a bag's topic for left, right, cam0 to cam7, imu, gnss or wheel";

// How many cameras a mode needs. multi-imu takes all that there are.
constexpr int CamerasOf(Mode mode) {
  return mode == Mode::kImuGnss ? 0 : mode == Mode::kMonoImu ? 1 : 2;
}

inline std::string NameOf(Mode mode) { return std::string(kModeNames[static_cast<size_t>(mode)]); }

// The value of --mode. An empty one gives nothing. Throws InputError.
inline std::optional<Mode> ParseMode(const std::string& text) {
  if (text.empty()) return std::nullopt;
  const auto* name = std::ranges::find(kModeNames, text);
  if (name == kModeNames.end()) {
    throw InputError("--mode " + text +
                     " is unknown; use stereo-imu, mono-imu, multi-imu, stereo or imu-gnss");
  }
  return static_cast<Mode>(name - kModeNames.begin());
}

}  // namespace otolith
