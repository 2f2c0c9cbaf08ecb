#pragma once

#include <Eigen/Core>

#include <array>

#include "common/config/simulator_settings.h"
#include "common/geometry/pose.h"
#include "common/sensors/imu.h"

namespace otolith::ingest {

// A smooth, endless path of a body with x forward and z up. The flight sways about all six axes and
// slowly turns. Times are seconds from the start.
class Flight {
 public:
  // The path stays within this many metres of the origin.
  static Eigen::Vector3d Reach() { return {3.0, 2.2, 0.7}; }

  // It rests for `rest_s` and then speeds up. With 0 it begins at full speed.
  Flight(int seed, double rest_s);
  // With the settings' motion, and a halt if their trouble calls for one.
  explicit Flight(const SimulatorSettings& settings);

  Pose WorldFromBody(double time) const;
  Eigen::Vector3d Velocity(double time) const;

  // What a perfect IMU reads. The sample's time is left at 0.
  ImuSample IdealImu(double time) const;

 private:
  double Progress(double time, bool halts) const;

  SimulatorSettings settings_;
  std::array<double, 12> phases_{};
};

}  // namespace otolith::ingest
