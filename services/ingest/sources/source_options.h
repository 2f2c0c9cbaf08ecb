#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/config/imu_units.h"
#include "common/sensors/mode.h"
#include "common/sensors/rig.h"
#include "services/ingest/stamps/image_schedule.h"

namespace otolith::ingest {

// What the user asks of a source.
struct SourceOptions {
  std::optional<Mode> mode;              // Without it, all the sensors that the source has.
  std::vector<std::string> calibration;  // Files that take the place of the source's own.
  bool camera_rotation_unknown = false;
  std::vector<int> cameras;  // By the source's numbers, and as many as `mode` takes. Empty for all.
  bool mend_stamps = false;
  ImuUnits imu_units;
  Nanoseconds image_period = 0;
  Nanoseconds mono_image_period = 0;  // In its place, for one camera.

  // Only an IMU can carry the pose over frames whose images are left out.
  ImageSchedule ScheduleFor(const Rig& rig) const {
    if (!rig.has_imu()) return {};
    return ImageSchedule(rig.cameras.size() == 1 ? mono_image_period : image_period);
  }
};

// The sensors of a source that a run uses.
struct SensorChoice {
  Mode mode = Mode::kStereoImu;
  std::vector<int> cameras;  // The source's number for each of the rig's.
  bool camera_rotation_unknown = false;

  bool has_imu() const { return mode != Mode::kStereo; }
};

constexpr const char* kWheelsUnusedRemark = "the wheels are left out, since they need an IMU";

}  // namespace otolith::ingest
