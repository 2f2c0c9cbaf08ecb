#pragma once

#include <vector>

#include "common/config/estimator_settings.h"
#include "services/tracker/feature_tracker.h"

namespace otolith::tracker {

// The tracker hands on matches that miss the calibration only to an estimator that can mend it.
Extrinsics ExtrinsicsFor(const Rig& rig, const EstimatorSettings& settings);

// Tracks features in all cameras of a rig: each stereo pair together, and the others by themselves.
class Tracker {
 public:
  Tracker(const Rig& rig, const TrackerSettings& settings,
          Extrinsics extrinsics = Extrinsics::kCalibrated, TrackId first_id = 0);

  // The gyro predicts where corners go. Without it they are taken to go on as they last moved.
  void AddImu(const ImuSample& sample) {
    if (uses_gyro_) imu_.Add(sample);
  }

  // Frames come in increasing time, with images of the calibrated size.
  TrackedFrame Process(const ImageFrame& frame);

  // Of the last frame that was processed, only the images in which features are followed.
  ImageFrame LeadingImages(const ImageFrame& frame) const;

 private:
  bool uses_gyro_;
  std::vector<FeatureTracker> groups_;
  ImuBuffer imu_;
  TrackId next_id_;
};

}  // namespace otolith::tracker
