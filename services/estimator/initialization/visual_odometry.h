#pragma once

#include <span>
#include <vector>

#include "common/geometry/relative_pose.h"
#include "services/estimator/initialization/imu_alignment.h"
#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// The steps by which the cameras alone follow the first frames. The window's velocities mean
// nothing.

constexpr int kLeastLandmarksToLocate = 12;

// Adds a frame by PnP, from the gyro's rotation and the last position. Returns whether enough
// landmarks agree.
bool Locate(const FrameData& data, const EstimatorSettings& settings, Window& window);

// Bundle adjustment of all landmarks, and all frames but the first.
void AdjustBundle(const EstimatorSettings& settings, Window& window);

std::vector<VisualFrame> VisualFrames(const Window& window);

// The left camera's bearings of the tracks that two frames share.
struct SharedTracks {
  std::vector<TrackId> ids;
  std::vector<BearingPair> pairs;
};
SharedTracks TracksInBoth(const TrackedFrame& a, const TrackedFrame& b, const Lens& lens);

}  // namespace otolith::estimator
