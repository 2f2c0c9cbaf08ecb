#pragma once

#include <string>
#include <vector>

#include "common/config/imu_units.h"
#include "common/sensors/rig.h"
#include "services/ingest/stamps/image_schedule.h"

namespace otolith::ingest {

// The sensors that are taken from drivers.
struct LiveRig {
  Rig rig;
  std::vector<int> camera_numbers;         // The CameraImage.camera of each of its cameras.
  std::vector<std::string> camera_topics;  // By those numbers, for all that are calibrated.
  std::string imu_topic;
  bool mend_stamps = false;
  ImuUnits imu_units;
  ImageSchedule schedule;
};

}  // namespace otolith::ingest
