#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "common/sensors/rig.h"

namespace otolith::ingest {

// Each may be empty.
struct RosTopics {
  std::array<std::string, 2> cameras;
  std::string imu;
};

// What some calibration files say together. Its methods throw InputError.
struct GivenCalibration {
  // They are mounted on the IMU if `on_imu`, and otherwise only on each other.
  std::vector<Camera> cameras;
  bool on_imu = false;
  std::string cameras_place;  // Where they were read.
  std::string mounting_key;   // What that format calls the mounting on the IMU.
  bool imu_unwanted = false;  // Whether a file says that the rig has no IMU.
  double time_offset_s = 0;
  std::optional<ImuNoise> imu_noise;
  std::optional<Pose> imu_from_antenna;
  std::optional<Pose> imu_from_ins;
  RosTopics topics;
  std::vector<std::string> formats;  // "FILE: FORMAT" for each file.
  std::vector<std::string> remarks;  // What the files hold that goes unused.

  // Each of these refuses to replace what an earlier file gave.
  void BeginCameras(const std::string& place, const std::string& key_of_mounting);
  void SetImuNoise(const ImuNoise& noise, const std::string& place);

  // The most that a source with the sensors for `available` can do with these cameras.
  Mode Narrow(Mode available) const;

  // Those that the mode needs, or none if no file has any. Without `on_imu`, the left one is at the
  // origin.
  std::vector<Camera> CamerasFor(Mode mode, bool rotation_unknown) const;
};

// For an IMU that no file describes: the densities of a common MEMS part.
constexpr ImuNoise kTypicalImuNoise{2e-4, 2e-3, 2e-5, 3e-3};
constexpr const char* kTypicalImuRemark =
    "no calibration file gives the IMU's noise densities and random walks, so those of a common "
    "MEMS part are taken; to give them, add a Kalibr IMU file with --calibration";

}  // namespace otolith::ingest
