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

// Follows corners from frame to frame in one camera or, of a stereo pair, in the leading camera and
// from there into the other one. The first camera leads, unless it is missing or blind.
//
// Matching each image to the one before is robust, but its errors add up along a track. So that
// only gives the guess for aligning the patch from the track's first frame, which does not drift.
class FeatureTracker {
 public:
  // `cameras` are one or two of the rig's.
  FeatureTracker(const Rig& rig, const std::vector<int>& cameras, const TrackerSettings& settings,
                 Extrinsics extrinsics);

  // Appends the frame's tracks, which are none if it has no image of these cameras. `imu` reaches
  // back to previous_time(), or is empty.
  void Process(const ImageFrame& frame, const ImuBuffer& imu, TrackId& next_id,
               std::vector<Track>& tracks);

  // Of the last frame that had such an image.
  const std::optional<Nanoseconds>& previous_time() const { return previous_time_; }
  int leading_camera() const { return views_[lead_].number; }  // In the rig.

 private:
  struct Feature {
    TrackId id = 0;
    std::unique_ptr<AffinePatch> patch;
    Warp warp;                                       // Of the patch in the leading image.
    Eigen::Vector2f flow = Eigen::Vector2f::Zero();  // Beyond the gyro's prediction, in px/s.
    bool steady = false;  // Whether it was last found close to its prediction.
    std::optional<StereoMatcher::Disparity> disparity;
  };

  // What is kept for each camera.
  struct View {
    int number = 0;  // In the rig.
    Camera camera;
    Mask mask;
    CornerGrid grid;
    std::optional<StereoMatcher> to_other;
    Pyramid previous;
    Pyramid current;
  };

  int other() const { return 1 - lead_; }
  void HandOver();
  Eigen::Quaterniond CameraRotationUntil(Nanoseconds time, Nanoseconds delay,
                                         const ImuBuffer& imu) const;
  bool FollowFeatures(Nanoseconds time, const ImuBuffer& imu);
  bool Follow(Feature& feature, const Eigen::Quaterniond& current_from_previous,
              float seconds) const;
  std::optional<Match> Find(const Feature& feature, const Warp& expected, bool nearby) const;
  void Replenish(bool has_gyro, TrackId& next_id);
  size_t MatchStereo(bool has_other);
  Track TrackOf(const Feature& feature) const;

  TrackerSettings settings_;
  std::vector<View> views_;
  int lead_ = 0;  // Among the views.
  std::optional<Nanoseconds> previous_time_;
  std::vector<Feature> features_;  // Oldest first.
};

}  // namespace otolith::tracker
