#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

// For a source that has no calibration at all.
namespace otolith::ingest {

// What is known of its sensors. A topic may be empty.
struct UncalibratedRig {
  struct Camera {
    int number = 0;
    std::optional<std::pair<int, int>> size;  // Width and height.
    std::string topic;
  };

  std::vector<Camera> cameras;
  bool has_imu = true;
  std::string imu_topic;
  double field_of_view_deg = 90;  // Horizontal. The focal length is guessed from it.
};

// A camchain with guesses, and comments on how to fill it in. It can be read as it is.
std::string BlankCalibration(const UncalibratedRig& rig);

// The text of an InputError: `lack`, what is needed, and then that file.
std::string NoCalibrationMessage(const std::string& lack, const UncalibratedRig& rig);

}  // namespace otolith::ingest
