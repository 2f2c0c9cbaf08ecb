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

// Follows corners from frame to frame in the leading camera, and from there into the other one. The
// left camera leads, unless it is missing or blind.
//
// Matching each image to the one before is robust, but its errors add up along a track. So that
// only gives the guess for aligning the patch from the track's first frame, which does not drift.
class Tracker {
 public:
  Tracker(const Rig& rig, const TrackerSettings& settings,
          Mounting mounting = Mounting::kCalibrated, TrackId first_id = 0);

  // The gyro predicts where corners go. Without it they are taken to go on as they last moved.
  void AddImu(const ImuSample& sample) {
    if (uses_gyro_) imu_.Add(sample);
  }

  // Frames come in increasing time, with images of the calibrated size.
  TrackedFrame Process(const ImageFrame& frame);

 private:
  struct Feature {
    TrackId id = 0;
    std::unique_ptr<AffinePatch> patch;
    Warp warp;                                       // Of the patch in the leading image.
    Eigen::Vector2f flow = Eigen::Vector2f::Zero();  // Its last move beyond the gyro's prediction.
    bool steady = false;  // Whether it was last found close to its prediction.
    std::optional<StereoMatcher::Disparity> disparity;
  };

  // What is kept for each camera.
  struct View {
    Camera camera;
    Mask mask;
    CornerGrid grid;
    std::optional<StereoMatcher> to_other;
    Pyramid previous;
    Pyramid current;
  };

  int other() const { return 1 - lead_; }
  void HandOver();
  Eigen::Quaterniond CameraRotationUntil(Nanoseconds time) const;
  bool FollowFeatures(Nanoseconds time);
  bool Follow(Feature& feature, const Eigen::Quaterniond& current_from_previous) const;
  std::optional<Match> Find(const Feature& feature, const Warp& expected, bool nearby) const;
  void Replenish();
  size_t MatchStereo(bool has_other);
  TrackedFrame Tracks(Nanoseconds time) const;

  TrackerSettings settings_;
  bool uses_gyro_;
  std::vector<View> views_;
  int lead_ = kLeft;
  ImuBuffer imu_;
  std::optional<Nanoseconds> previous_time_;
  std::vector<Feature> features_;  // Oldest first.
  TrackId next_id_;
};

}  // namespace otolith::tracker
