#include "services/tracker/tracker.h"

#include <algorithm>

namespace otolith::tracker {
namespace {

// A pair's second camera also tracks by itself if less than this of its image is in the first's.
constexpr double kLeastSharedView = 0.5;
// No feature is found again after a longer outage, so older gyro samples are of no use.
constexpr Nanoseconds kLongestBridged = 10 * kSecond;

}  // namespace

Extrinsics ExtrinsicsFor(const Rig& rig, const EstimatorSettings& settings) {
  if (settings.calibrate_extrinsics)
    return *settings.calibrate_extrinsics ? Extrinsics::kRough : Extrinsics::kCalibrated;
  return settings.automatic() && rig.has_imu() ? Extrinsics::kDoubtful : Extrinsics::kCalibrated;
}

Tracker::Tracker(const Rig& rig, const TrackerSettings& settings, Extrinsics extrinsics,
                 TrackId first_id)
    : uses_gyro_(rig.has_imu() && !rig.cameras.empty() && !rig.camera_rotation_unknown),
      next_id_(first_id) {
  std::vector<bool> covered(rig.cameras.size());
  for (const auto& [first, second] : FindStereoPairs(rig.cameras)) {
    groups_.emplace_back(rig, std::vector{first, second}, settings, extrinsics);
    covered[first] = true;
    covered[second] = Overlap(rig.cameras[second], rig.cameras[first]) >= kLeastSharedView;
  }
  // Beyond two cameras, each brings half the features, as one of a pair does. A camera then adds
  // about the same to the cost wherever it looks.
  TrackerSettings alone = settings;
  if (rig.cameras.size() > 2) alone.features /= 2;
  for (int camera = 0; camera < std::ssize(covered); ++camera) {
    if (!covered[camera]) groups_.emplace_back(rig, std::vector{camera}, alone, extrinsics);
  }
}

TrackedFrame Tracker::Process(const ImageFrame& frame) {
  TrackedFrame tracked{.time = frame.time, .stamp = frame.stamp, .stale = frame.stale};
  Nanoseconds needed_from = frame.time;
  for (FeatureTracker& group : groups_) {
    group.Process(frame, imu_, next_id_, tracked.tracks);
    needed_from = std::min(needed_from, group.previous_time().value_or(frame.time));
  }
  std::ranges::sort(tracked.tracks, {}, &Track::id);
  imu_.DiscardBefore(std::max(needed_from, frame.time - kLongestBridged) -
                     FromSeconds(kMaxReadoutSeconds / 2));
  return tracked;
}

ImageFrame Tracker::LeadingImages(const ImageFrame& frame) const {
  ImageFrame leading{frame.time, std::vector<Image>(frame.images.size()), frame.stamp, frame.stale};
  for (const FeatureTracker& group : groups_) {
    if (const int camera = group.leading_camera(); frame.Has(camera))
      leading.images[camera] = frame.images[camera];
  }
  return leading;
}

}  // namespace otolith::tracker
