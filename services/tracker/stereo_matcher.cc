#include "services/tracker/stereo_matcher.h"

#include "common/geometry/triangulation.h"
#include "services/tracker/rotation_warp.h"

namespace otolith::tracker {

StereoMatcher::StereoMatcher(const Rig& rig, const TrackerSettings& settings)
    : left_(rig.cameras[kLeft]),
      right_(rig.cameras[kRight]),
      right_from_left_(Inverse(right_.body_from_camera) * left_.body_from_camera),
      settings_(settings) {}

std::optional<StereoMatcher::Disparity> StereoMatcher::Find(
    const Images& images, const AffinePatch& patch, const Warp& in_left,
    const std::optional<Disparity>& guess) const {
  const Eigen::Vector2f& left = in_left.position;
  const std::optional<Disparity> start = guess ? guess : Search(images, left);
  if (!start) return std::nullopt;
  const std::optional<Eigen::Vector2f> rough =
      FollowDownPyramid(images.left, left, images.right, left + start->shift, 1);
  if (!rough) return std::nullopt;
  if (!guess &&
      !LeadsBack(images.left, left, images.right, *rough, settings_.max_backward_error_px)) {
    return std::nullopt;
  }
  const std::optional<Match> match =
      patch.Align(images.right[0], {*rough, start->shape * in_left.shape});
  if (!match || match->correlation < settings_.min_correlation ||
      !images.right[0].Contains(match->warp.position, kPatchMargin) ||
      !FitsGeometry(left, match->warp.position)) {
    return std::nullopt;
  }
  return Disparity{match->warp.position - left, match->warp.shape * in_left.shape.inverse()};
}

// Steps along the epipolar curve from infinity inwards, and takes the best correlation.
std::optional<StereoMatcher::Disparity> StereoMatcher::Search(const Images& images,
                                                              const Eigen::Vector2f& left) const {
  constexpr int kLevel = 1;
  constexpr float kScale = LevelScale(kLevel);
  constexpr double kStepPx = 3;
  constexpr double kMaxParallax = 0.3;  // Radians: a point a little over three baselines away.
  const std::optional<Eigen::Vector3d> bearing = left_.lens->Unproject(left.cast<double>());
  const std::optional<Warp> at_infinity =
      WarpByRotation(*left_.lens, *right_.lens, right_from_left_.rotation, left);
  if (!bearing || !at_infinity) return std::nullopt;

  const RigidPatch patch(images.left[kLevel], kScale * left);
  const Eigen::Vector3d ray = right_from_left_.rotation * *bearing;
  const double step_angle = kStepPx / right_.lens->FocalLength();
  const Eigen::Vector3d step = step_angle * right_from_left_.position.normalized();
  std::optional<Disparity> best;
  float best_correlation = 0.5F;
  for (int i = 0; i * step_angle < kMaxParallax; ++i) {
    const std::optional<Eigen::Vector2d> pixel = right_.lens->Project(ray + i * step);
    if (!pixel || !images.right[0].Contains(pixel->cast<float>(), kPatchMargin)) continue;
    const float correlation =
        patch.Correlation(images.right[kLevel], kScale * pixel->cast<float>());
    if (correlation <= best_correlation) continue;
    best_correlation = correlation;
    best = {pixel->cast<float>() - left, at_infinity->shape};
  }
  return best;
}

bool StereoMatcher::FitsGeometry(const Eigen::Vector2f& left, const Eigen::Vector2f& right) const {
  const std::optional<Eigen::Vector3d> from_left = left_.lens->Unproject(left.cast<double>());
  const std::optional<Eigen::Vector3d> from_right = right_.lens->Unproject(right.cast<double>());
  if (!from_left || !from_right) return false;
  const std::optional<TwoViewPoint> point = Triangulate(*from_right, *from_left, right_from_left_);
  const double tolerance = settings_.max_epipolar_error_px / left_.lens->FocalLength();
  // Along the curve, the match may lie beyond infinity by no more than it may lie beside it.
  return point && point->epipolar_error <= tolerance &&
         point->inverse_distance * point->baseline >= -tolerance;
}

}  // namespace otolith::tracker
