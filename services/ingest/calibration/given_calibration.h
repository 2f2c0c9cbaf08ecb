#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/sensors/rig.h"
#include "services/ingest/sources/source_options.h"

namespace otolith::ingest {

// Each may be empty.
struct RosTopics {
  std::array<std::string, kMaxCameras> cameras;
  std::string imu;
  std::string gnss;
  std::string wheel;
};

// What some calibration files say together. Its methods throw InputError.
struct GivenCalibration {
  // By number. Their extrinsics are from the IMU if `on_imu`, and otherwise from each other.
  std::map<int, Camera> cameras;
  bool on_imu = false;
  std::string cameras_place;   // Where they were read.
  std::string extrinsics_key;  // What that format calls the transform to the IMU.
  bool lenses_only = false;    // Whether that format has no place for it, and the file adds none.
  bool imu_unwanted = false;   // Whether a file says that the rig has no IMU.
  double time_offset_s = 0;
  std::map<int, double> own_time_offsets_s;  // Of further cameras that state one.
  std::optional<ImuNoise> imu_noise;
  bool imu_noise_yields = false;  // That of a camchain does, to an IMU's own file.
  ImuAxes imu_axes;
  std::optional<Pose> imu_from_antenna;
  std::optional<Pose> imu_from_ins;
  std::optional<Pose> imu_from_wheel;
  RosTopics topics;
  std::vector<std::string> formats;       // "FILE: FORMAT" for each file.
  std::vector<std::string> remarks;       // What the files hold that goes unused.
  std::vector<std::string> unknown_keys;  // A remark on each.

  // Each of these refuses to replace what an earlier file gave.
  void BeginCameras(const std::string& place, const std::string& key);
  void SetImuNoise(const ImuNoise& noise, const std::string& place, bool yields = false);

  // Gives it the number after the last.
  Camera& AddCamera(const Camera& camera);
  std::vector<int> CameraNumbers() const;

  // What to use of a source that has data of the cameras `present`, and perhaps of an IMU. Where
  // the mode needs more cameras, it names some that the source or the calibration lacks.
  SensorChoice Choose(const SourceOptions& options, const std::vector<int>& present,
                      bool has_imu) const;

  // The chosen ones, or none if no file has any. Without `on_imu`, the first is at the origin.
  std::vector<Camera> CamerasFor(const SensorChoice& choice) const;
  // That of the first chosen camera, which holds for all.
  double TimeOffsetFor(const SensorChoice& choice) const;
  SensorNames NamesFor(const SensorChoice& choice) const;
};

// For an IMU that no file describes: the densities of a common MEMS part.
constexpr ImuNoise kTypicalImuNoise{2e-4, 2e-3, 2e-5, 3e-3};
constexpr const char* kTypicalImuRemark =
    "no calibration file gives the IMU's noise densities and random walks, so those of a common "
    "MEMS part are taken; to give them, add a Kalibr IMU file with --calibration";

}  // namespace otolith::ingest
