#include "services/tracker/stereo_matcher.h"

#include "common/geometry/triangulation.h"
#include "services/tracker/rotation_warp.h"

namespace otolith::tracker {

StereoMatcher::StereoMatcher(const Camera& first, const Camera& second, Extrinsics extrinsics,
                             const TrackerSettings& settings)
    : first_(first),
      second_(second),
      second_from_first_(Inverse(second.body_from_camera) * first.body_from_camera),
      rough_(extrinsics == Extrinsics::kRough),
      settings_(settings) {}

std::optional<StereoMatcher::Disparity> StereoMatcher::Find(
    const Images& images, const AffinePatch& patch, const Warp& in_first,
    const std::optional<Disparity>& guess) const {
  const Eigen::Vector2f& point = in_first.position;
  const std::optional<Disparity> start = guess ? guess : Search(images, point);
  if (!start) return std::nullopt;

  const std::optional<Eigen::Vector2f> rough =
      FollowDownPyramid(images.first, point, images.second, point + start->shift,
                        rough_ && !guess ? 2 : 1, guess ? 1 : 0);
  if (!rough) return std::nullopt;
  if (!guess &&
      !LeadsBack(images.first, point, images.second, *rough, settings_.max_backward_error_px)) {
    return std::nullopt;
  }

  const std::optional<Match> match =
      patch.Align(images.second[0], {*rough, start->shape * in_first.shape});
  if (!match || match->correlation < settings_.min_correlation ||
      !images.second[0].Contains(match->warp.position, kPatchMargin) ||
      !(rough_ || FitsGeometry(point, match->warp.position))) {
    return std::nullopt;
  }
  return Disparity{match->warp.position - point, match->warp.shape * in_first.shape.inverse()};
}

// Steps along the epipolar curve from infinity inwards, and takes the best correlation.
std::optional<StereoMatcher::Disparity> StereoMatcher::Search(const Images& images,
                                                              const Eigen::Vector2f& point) const {
  constexpr double kMaxParallax = 0.3;  // Radians: a point a little over three baselines away.
  constexpr double kRoughness = 5 * kDegree;

  const std::optional<Eigen::Vector3d> bearing = first_.lens->Unproject(point.cast<double>());
  const std::optional<Warp> at_infinity =
      WarpByRotation(*first_.lens, *second_.lens, second_from_first_.rotation, point);
  if (!bearing || !at_infinity) return std::nullopt;

  const int level = rough_ ? 2 : 1;
  const float scale = LevelScale(level);
  const RigidPatch patch(images.first[level], scale * point);
  const Eigen::Vector3d ray = second_from_first_.rotation * *bearing;
  const double step_angle = 1.5 / scale / second_.lens->FocalLength();
  const Eigen::Vector3d along = step_angle * second_from_first_.position.normalized();
  const Eigen::Vector3d across = along.cross(ray);
  const int band = rough_ ? static_cast<int>(kRoughness / step_angle) : 0;

  std::optional<Disparity> best;
  float best_correlation = 0.5F;
  for (int j = -band; j <= band; ++j) {
    for (int i = -band; i * step_angle < kMaxParallax; ++i) {
      const std::optional<Eigen::Vector2d> pixel =
          second_.lens->Project(ray + i * along + j * across);
      if (!pixel || !images.second[0].Contains(pixel->cast<float>(), kPatchMargin)) continue;
      const float correlation =
          patch.Correlation(images.second[level], scale * pixel->cast<float>());
      if (correlation <= best_correlation) continue;
      best_correlation = correlation;
      best = {pixel->cast<float>() - point, at_infinity->shape};
    }
  }
  return best;
}

bool StereoMatcher::FitsGeometry(const Eigen::Vector2f& in_first,
                                 const Eigen::Vector2f& in_second) const {
  const std::optional<Eigen::Vector3d> from_first = first_.lens->Unproject(in_first.cast<double>());
  const std::optional<Eigen::Vector3d> from_second =
      second_.lens->Unproject(in_second.cast<double>());
  if (!from_first || !from_second) return false;
  const std::optional<TwoViewPoint> point =
      Triangulate(*from_second, *from_first, second_from_first_);
  const double tolerance = settings_.max_epipolar_error_px / first_.lens->FocalLength();
  // Along the curve, the match may lie beyond infinity by no more than it may lie beside it.
  return point && point->epipolar_error <= tolerance &&
         point->inverse_distance * point->baseline >= -tolerance;
}

}  // namespace otolith::tracker
