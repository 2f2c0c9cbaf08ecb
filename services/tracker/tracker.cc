#include "services/tracker/tracker.h"

#include <Eigen/LU>

#include <algorithm>

#include "services/tracker/rotation_warp.h"

namespace otolith::tracker {
namespace {

// Keeps the elements for which `keep`, which may change them, is true. Visits them in order.
template <typename T, typename Predicate>
void KeepIf(std::vector<T>& elements, Predicate keep) {
  std::vector<T> kept;
  kept.reserve(elements.size());
  for (T& element : elements) {
    if (keep(element)) kept.push_back(std::move(element));
  }
  elements = std::move(kept);
}

// Past this the patch has too little in common with the image, and is taken anew.
bool IsWorn(const Match& match) {
  constexpr float kWornCorrelation = 0.9F;
  constexpr float kWornDeformation = 0.6F;
  const Eigen::Matrix2f& shape = match.warp.shape;
  // Rotation counts in neither.
  const float zoom = std::abs(std::log(shape.determinant()));
  const float shear =
      (shape.transpose() * shape / shape.determinant() - Eigen::Matrix2f::Identity()).norm() / 2;
  return match.correlation < kWornCorrelation || zoom + shear > kWornDeformation;
}

}  // namespace

Tracker::Tracker(const Rig& rig, const TrackerSettings& settings)
    : camera_(rig.cameras[kLeft]),
      settings_(settings),
      grid_(camera_.width, camera_.height, settings.features),
      stereo_(rig, settings) {}

TrackedFrame Tracker::Process(const ImageFrame& frame) {
  std::swap(previous_, left_);
  BuildPyramid(frame.images[kLeft], left_);
  if (!features_.empty()) FollowFeatures(frame.time);
  Replenish();
  const bool stereo = frame.images.size() > kRight;
  if (stereo) MatchStereo(frame.images[kRight]);
  previous_time_ = frame.time;
  imu_.DiscardBefore(frame.time);

  TrackedFrame tracked{frame.time};
  for (const Feature& feature : features_) {
    Track track{feature.id, feature.warp.position};
    if (stereo && feature.disparity) track.right = track.left + feature.disparity->shift;
    tracked.tracks.push_back(track);
  }
  return tracked;
}

// current_from_previous of the left camera. The gyro's bias is unknown here, and small enough.
Eigen::Quaterniond Tracker::CameraRotationUntil(Nanoseconds time) const {
  Eigen::Quaterniond previous_from_current = Eigen::Quaterniond::Identity();
  if (imu_.empty()) return previous_from_current;
  const std::vector<ImuSample> samples = imu_.Between(previous_time_, time);
  for (size_t i = 1; i < samples.size(); ++i) {
    const double seconds = ToSeconds(samples[i].time - samples[i - 1].time);
    previous_from_current *= Exp(seconds * (samples[i - 1].gyro + samples[i].gyro) / 2);
  }
  const Eigen::Quaterniond& body_from_camera = camera_.body_from_camera.rotation;
  return body_from_camera.conjugate() * previous_from_current.conjugate() * body_from_camera;
}

void Tracker::FollowFeatures(Nanoseconds time) {
  const Eigen::Quaterniond rotation = CameraRotationUntil(time);
  KeepIf(features_, [&](Feature& feature) { return Follow(feature, rotation); });
}

bool Tracker::Follow(Feature& feature, const Eigen::Quaterniond& current_from_previous) const {
  const Eigen::Vector2f from = feature.warp.position;
  const std::optional<Warp> predicted =
      WarpByRotation(*camera_.lens, *camera_.lens, current_from_previous, from);
  if (!predicted) return false;
  const std::optional<Eigen::Vector2f> rough = FollowDownPyramid(
      previous_, from, left_, predicted->position + feature.flow, kPyramidLevels - 1);
  if (!rough || !LeadsBack(previous_, from, left_, *rough, settings_.max_backward_error_px)) {
    return false;
  }

  constexpr float kMaxCorrectionPx = 1.5F;
  const std::optional<Match> match =
      feature.patch->Align(left_[0], {*rough, predicted->shape * feature.warp.shape});
  if (!match || match->correlation < settings_.min_correlation ||
      (match->warp.position - *rough).norm() > kMaxCorrectionPx ||
      !left_[0].Contains(match->warp.position, kPatchMargin)) {
    return false;
  }
  feature.warp = match->warp;
  feature.flow = match->warp.position - predicted->position;
  if (IsWorn(*match)) {
    *feature.patch = AffinePatch(left_[0], feature.warp.position);
    feature.warp.shape.setIdentity();
  }
  return true;
}

// Where features have drawn together the older one stays, since it ties more frames.
void Tracker::Replenish() {
  grid_.Clear();
  KeepIf(features_, [&](const Feature& feature) { return grid_.TryAdd(feature.warp.position); });
  for (const Eigen::Vector2f& corner : grid_.Fill(left_, settings_.min_corner_gradient)) {
    features_.push_back({next_id_++, std::make_unique<AffinePatch>(left_[0], corner), {corner}});
  }
}

void Tracker::MatchStereo(const Image& right) {
  BuildPyramid(right, right_);
  for (Feature& feature : features_) {
    feature.disparity =
        stereo_.Find({left_, right_}, *feature.patch, feature.warp, feature.disparity);
  }
}

}  // namespace otolith::tracker
