#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "common/config/tracker_settings.h"
#include "common/sensors/image.h"
#include "common/sensors/rig.h"
#include "common/sensors/tracks.h"
#include "services/tracker/corners.h"
#include "services/tracker/stereo_matcher.h"

namespace otolith::tracker {

// Follows corners from frame to frame and into the right image.
//
// Matching each image to the one before is robust, but its errors add up along a track. So that
// only gives the guess for aligning the patch from the track's first frame, which does not drift.
class Tracker {
 public:
  Tracker(const Rig& rig, const TrackerSettings& settings);

  // The gyro predicts where corners go. Without samples they are sought where they were.
  void AddImu(const ImuSample& sample) { imu_.Add(sample); }

  // Frames come in increasing time, with images of the calibrated size.
  TrackedFrame Process(const ImageFrame& frame);

 private:
  struct Feature {
    TrackId id = 0;
    std::unique_ptr<AffinePatch> patch;
    Warp warp;                                       // Of the patch in the left image.
    Eigen::Vector2f flow = Eigen::Vector2f::Zero();  // Its last move beyond the gyro's prediction.
    std::optional<StereoMatcher::Disparity> disparity;
  };

  Eigen::Quaterniond CameraRotationUntil(Nanoseconds time) const;
  void FollowFeatures(Nanoseconds time);
  bool Follow(Feature& feature, const Eigen::Quaterniond& current_from_previous) const;
  void Replenish();
  void MatchStereo(const Image& right);

  Camera camera_;
  TrackerSettings settings_;
  CornerGrid grid_;
  StereoMatcher stereo_;
  ImuBuffer imu_;
  Pyramid previous_;
  Pyramid left_;
  Pyramid right_;
  Nanoseconds previous_time_ = 0;
  std::vector<Feature> features_;  // Oldest first.
  TrackId next_id_ = 0;
};

}  // namespace otolith::tracker
