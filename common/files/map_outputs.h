#pragma once

namespace otolith {

// What the mapper writes into a run's folder.
constexpr const char* kMapTrajectoryName = "trajectory_map.tum";
constexpr const char* kFinalTrajectoryName = "trajectory_final.tum";
// In the second, a line of this and a number begins the poses of each stretch but a first main one.
constexpr const char* kStretchMark = "# stretch ";

}  // namespace otolith
