#include "services/tracker/feature_tracker.h"

#include <Eigen/LU>

#include <algorithm>
#include <utility>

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
bool IsWorn(const Eigen::Matrix2f& shape) {
  constexpr float kWornDeformation = 0.6F;

  // Rotation counts in neither.
  const float zoom = std::abs(std::log(shape.determinant()));
  const float shear =
      (shape.transpose() * shape / shape.determinant() - Eigen::Matrix2f::Identity()).norm() / 2;
  return zoom + shear > kWornDeformation;
}

}  // namespace

FeatureTracker::FeatureTracker(const Rig& rig, const std::vector<int>& cameras,
                               const TrackerSettings& settings, Extrinsics extrinsics)
    : settings_(settings) {
  for (size_t i = 0; i < cameras.size(); ++i) {
    const Camera& camera = rig.cameras.at(cameras[i]);
    views_.push_back(
        {cameras[i], camera, Mask(camera), {camera.width, camera.height, settings.features}});
    if (cameras.size() == 2)
      views_.back().to_other.emplace(camera, rig.cameras.at(cameras[1 - i]), extrinsics, settings);
  }
}

void FeatureTracker::Process(const ImageFrame& frame, const ImuBuffer& imu, TrackId& next_id,
                             std::vector<Track>& tracks) {
  const auto has = [&](size_t view) {
    return view < views_.size() && frame.Has(views_[view].number);
  };
  if (!has(0) && !has(1)) return;
  for (View& view : views_) {
    if (!frame.Has(view.number)) continue;
    std::swap(view.previous, view.current);
    BuildPyramid(frame.images[view.number], view.current);
  }

  if (!has(lead_)) HandOver();
  if (previous_time_ && !FollowFeatures(frame.time, imu)) {
    if (has(other())) HandOver();
    if (!has(other()) || !FollowFeatures(frame.time, imu)) features_.clear();
  }
  Replenish(!imu.empty(), next_id);
  const size_t matches = MatchStereo(has(other()));
  for (const Feature& feature : features_) tracks.push_back(TrackOf(feature));
  // The first camera sees well again once it has a third of the features.
  if (lead_ == 1 && 3 * matches > features_.size()) HandOver();
  previous_time_ = frame.time;
}

// The other camera takes the lead, with the features that it last saw too.
void FeatureTracker::HandOver() {
  lead_ = other();
  KeepIf(features_, [](Feature& feature) {
    if (!feature.disparity) return false;
    const auto [shift, shape] = *feature.disparity;
    feature.warp = {feature.warp.position + shift, shape * feature.warp.shape};
    feature.disparity = {-shift, shape.inverse()};
    return true;
  });
}

// current_from_previous of the leading camera, for a row that is exposed so long after its frame's
// time. The gyro's bias is unknown here, and small enough.
Eigen::Quaterniond FeatureTracker::CameraRotationUntil(Nanoseconds time, Nanoseconds delay,
                                                       const ImuBuffer& imu) const {
  Eigen::Quaterniond previous_from_current = Eigen::Quaterniond::Identity();
  if (imu.empty()) return previous_from_current;
  const std::vector<ImuSample> samples = imu.Between(previous_time_.value() + delay, time + delay);
  for (size_t i = 1; i < samples.size(); ++i) {
    const double seconds = ToSeconds(samples[i].time - samples[i - 1].time);
    previous_from_current *= Exp(seconds * (samples[i - 1].gyro + samples[i].gyro) / 2);
  }
  const Eigen::Quaterniond& body_from_camera = views_[lead_].camera.body_from_camera.rotation;
  return body_from_camera.conjugate() * previous_from_current.conjugate() * body_from_camera;
}

// If not one can be followed, returns false and leaves them as they were.
bool FeatureTracker::FollowFeatures(Nanoseconds time, const ImuBuffer& imu) {
  const Camera& camera = views_[lead_].camera;
  const Nanoseconds half_readout = FromSeconds(camera.readout_s / 2);
  const Eigen::Quaterniond top = CameraRotationUntil(time, -half_readout, imu);
  const Eigen::Quaterniond bottom = CameraRotationUntil(time, half_readout, imu);
  const auto seconds = static_cast<float>(ToSeconds(time - previous_time_.value()));
  std::vector<Feature> followed;
  for (Feature& feature : features_) {
    const double row = camera.RowOf(feature.warp.position) + 0.5;
    if (Follow(feature, half_readout == 0 ? top : top.slerp(row, bottom), seconds))
      followed.push_back(std::move(feature));
  }
  if (followed.empty()) return false;
  features_ = std::move(followed);
  return true;
}

bool FeatureTracker::Follow(Feature& feature, const Eigen::Quaterniond& current_from_previous,
                            float seconds) const {
  const View& view = views_[lead_];
  const Eigen::Vector2f from = feature.warp.position;
  const std::optional<Warp> predicted =
      WarpByRotation(*view.camera.lens, *view.camera.lens, current_from_previous, from);
  if (!predicted) return false;
  constexpr float kNearbyPx = 2;
  constexpr float kSureCorrelation = 0.9F;
  constexpr float kLongestFlow = 0.3F;  // s. Beyond it, the last motion says little.
  const Warp expected{predicted->position + std::min(seconds, kLongestFlow) * feature.flow,
                      predicted->shape * feature.warp.shape};
  const auto is_nearby = [&](const Match& one) {
    return (one.warp.position - expected.position).norm() < kNearbyPx &&
           one.correlation > kSureCorrelation;
  };
  std::optional<Match> match = feature.steady ? Find(feature, expected, true) : std::nullopt;
  if (!match || !is_nearby(*match)) match = Find(feature, expected, false);
  if (!match || match->correlation < settings_.min_correlation ||
      !view.current[0].Contains(match->warp.position, kPatchMargin) ||
      !view.mask.Allows(match->warp.position)) {
    return false;
  }

  feature.steady = is_nearby(*match);
  feature.warp = match->warp;
  feature.flow = (match->warp.position - predicted->position) / seconds;
  if (IsWorn(feature.warp.shape)) {
    *feature.patch = AffinePatch(view.current[0], feature.warp.position);
    feature.warp.shape.setIdentity();
  }
  return true;
}

// A search nearby takes two levels of the pyramid, where a full one takes all and two more back.
std::optional<Match> FeatureTracker::Find(const Feature& feature, const Warp& expected,
                                          bool nearby) const {
  constexpr float kMaxCorrectionPx = 1.5F;
  const View& view = views_[lead_];
  const Eigen::Vector2f& from = feature.warp.position;
  const std::optional<Eigen::Vector2f> rough = FollowDownPyramid(
      view.previous, from, view.current, expected.position, nearby ? 1 : kPyramidLevels - 1);
  if (!rough || !(nearby || LeadsBack(view.previous, from, view.current, *rough,
                                      settings_.max_backward_error_px)))
    return std::nullopt;
  const std::optional<Match> match =
      feature.patch->Align(view.current[0], {*rough, expected.shape});
  return match && (match->warp.position - *rough).norm() <= kMaxCorrectionPx ? match : std::nullopt;
}

// Where features have drawn together the older one stays, since it ties more frames.
void FeatureTracker::Replenish(bool has_gyro, TrackId& next_id) {
  View& view = views_[lead_];
  view.grid.Clear();
  KeepIf(features_,
         [&](const Feature& feature) { return view.grid.TryAdd(feature.warp.position); });
  const size_t old = features_.size();
  for (const Eigen::Vector2f& corner :
       view.grid.Fill(view.current, view.mask, settings_.min_corner_gradient)) {
    features_.push_back(
        {next_id++, std::make_unique<AffinePatch>(view.current[0], corner), {corner}});
    if (has_gyro || old == 0) continue;
    const auto distance = [&](const Feature& one) {
      return (one.warp.position - corner).squaredNorm();
    };
    features_.back().flow =
        std::ranges::min_element(std::span(features_).first(old), {}, distance)->flow;
  }
}

// Returns the number of matches.
size_t FeatureTracker::MatchStereo(bool has_other) {
  std::vector<StereoMatcher::Wanted> wanted;
  wanted.reserve(features_.size());
  for (Feature& feature : features_)
    wanted.push_back(
        {feature.patch.get(), feature.warp, std::exchange(feature.disparity, std::nullopt)});
  if (!has_other) return 0;
  const View& second = views_[other()];
  views_[lead_].to_other.value().FindAll({views_[lead_].current, second.current}, wanted);
  size_t matches = 0;
  for (size_t i = 0; i < wanted.size(); ++i) {
    const std::optional<StereoMatcher::Disparity>& found = wanted[i].disparity;
    if (!found || !second.mask.Allows(features_[i].warp.position + found->shift)) continue;
    features_[i].disparity = found;
    ++matches;
  }
  return matches;
}

Track FeatureTracker::TrackOf(const Feature& feature) const {
  Track track{feature.id};
  track.pixels[views_[lead_].number] = feature.warp.position;
  if (feature.disparity)
    track.pixels[views_[other()].number] = feature.warp.position + feature.disparity->shift;
  return track;
}

}  // namespace otolith::tracker
