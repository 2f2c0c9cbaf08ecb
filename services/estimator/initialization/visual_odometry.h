#pragma once

#include <span>
#include <vector>

#include "common/geometry/relative_pose.h"
#include "services/estimator/initialization/imu_alignment.h"
#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// The steps by which the cameras alone follow the first frames. The window's velocities mean
// nothing.

constexpr int kLeastLandmarksToLocate = 2 * kLeastTellingLandmarks;
constexpr size_t kLeastSharedTracks = 20;  // For a relative pose with outliers among them.
// Times estimator.outlier_px. The landmarks' distances are still rough, so only gross ones show.
constexpr double kGrossOutlier = 2;

// Adds a frame by PnP, from the gyro's rotation and the last position. Returns whether enough
// landmarks agree.
bool Locate(const FrameData& data, Window& window);

// Bundle adjustment of all landmarks, and all frames but the first.
void AdjustBundle(Window& window);

std::vector<VisualFrame> VisualFrames(const Window& window);

// The first camera that has about as many of the frame's tracks as any.
int BusiestCamera(const TrackedFrame& frame);

// One camera's bearings of the tracks that two frames share.
struct SharedTracks {
  std::vector<TrackId> ids;
  std::vector<BearingPair> pairs;
};
SharedTracks TracksInBoth(const TrackedFrame& a, const TrackedFrame& b, const Rig& rig, int camera);

}  // namespace otolith::estimator
