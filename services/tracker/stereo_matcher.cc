#include "services/tracker/stereo_matcher.h"

#include <algorithm>
#include <vector>

#include "common/geometry/triangulation.h"
#include "services/tracker/rotation_warp.h"

namespace otolith::tracker {
namespace {

struct Candidate {
  Eigen::Vector2f pixel;
  float correlation = 0;
};

constexpr float kLeastCorrelation = 0.5F;
// On a pattern that repeats, the best place is a matter of chance. So it must lead all that are
// further from it than this, in pixels of the level that is searched.
constexpr float kPeakWidth = 4;
constexpr float kLeastLead = 0.03F;

}  // namespace

StereoMatcher::StereoMatcher(const Camera& first, const Camera& second, Extrinsics extrinsics,
                             const TrackerSettings& settings)
    : first_(first),
      second_(second),
      second_from_first_(Inverse(second.body_from_camera) * first.body_from_camera),
      extrinsics_(extrinsics),
      settings_(settings),
      tolerance_(settings.max_epipolar_error_px / first.lens->FocalLength()) {}

void StereoMatcher::FindAll(const Images& images, std::span<Wanted> all) {
  const bool rough = extrinsics_ == Extrinsics::kRough;
  for (Wanted& one : all) one.disparity = Find(images, one, rough);
  if (rough) return;

  std::vector<std::optional<Geometry>> geometries;
  std::vector<EpipolarBias::Sample> samples;
  for (const Wanted& one : all) {
    if (const auto& geometry =
            geometries.emplace_back(GeometryOf(one.in_first.position, one.disparity)))
      samples.push_back(geometry->beside);
  }
  if (extrinsics_ == Extrinsics::kDoubtful) bias_.Learn(samples, tolerance_);
  size_t matches = 0;
  for (size_t i = 0; i < all.size(); ++i) {
    const std::optional<Geometry>& geometry = geometries[i];
    // Along the curve, a match may lie beyond infinity by about as much as it may lie beside it.
    const bool fits =
        geometry &&
        std::abs(geometry->beside.error - bias_.At(geometry->beside.bearing)) <= tolerance_ &&
        geometry->parallax >= -tolerance_ - 2 * bias_.size();
    fits ? void(++matches) : all[i].disparity.reset();
  }
  if (extrinsics_ == Extrinsics::kDoubtful && 4 * matches < all.size()) Probe(images, all);
}

// With few matches, the curves may be so far off that only a wide search finds them. That is
// costly, so it is tried on some points, now and then.
void StereoMatcher::Probe(const Images& images, std::span<const Wanted> all) {
  constexpr size_t kProbes = 30;
  constexpr int kFramesBetween = 20;
  if (frames_until_probe_-- > 0) return;
  frames_until_probe_ = kFramesBetween;
  std::vector<EpipolarBias::Sample> samples;
  for (size_t i = 0; i < all.size(); i += std::max<size_t>(all.size() / kProbes, 1)) {
    const Wanted& one = all[i];
    if (const auto geometry =
            GeometryOf(one.in_first.position, Find(images, {one.patch, one.in_first, {}}, true)))
      samples.push_back(geometry->beside);
  }
  bias_.Learn(samples, 2 * tolerance_);
}

std::optional<StereoMatcher::Disparity> StereoMatcher::Find(const Images& images,
                                                            const Wanted& wanted, bool wide) const {
  const auto& [patch, in_first, guess] = wanted;
  const Eigen::Vector2f& point = in_first.position;
  const std::optional<Disparity> start = guess ? guess : Search(images, point, wide);
  if (!start) return std::nullopt;

  const std::optional<Eigen::Vector2f> rough =
      FollowDownPyramid(images.first, point, images.second, point + start->shift,
                        wide && !guess ? 2 : 1, guess ? 1 : 0);
  if (!rough) return std::nullopt;
  if (!guess &&
      !LeadsBack(images.first, point, images.second, *rough, settings_.max_backward_error_px)) {
    return std::nullopt;
  }

  const std::optional<Match> match =
      patch->Align(images.second[0], {*rough, start->shape * in_first.shape});
  if (!match || match->correlation < settings_.min_correlation ||
      !images.second[0].Contains(match->warp.position, kPatchMargin)) {
    return std::nullopt;
  }
  return Disparity{match->warp.position - point, match->warp.shape * in_first.shape.inverse()};
}

// Steps along the epipolar curve from infinity inwards, and takes the best correlation.
std::optional<StereoMatcher::Disparity> StereoMatcher::Search(const Images& images,
                                                              const Eigen::Vector2f& point,
                                                              bool wide) const {
  constexpr double kMaxParallax = 0.3;  // Radians: a point a little over three baselines away.
  constexpr double kRoughness = 5 * kDegree;

  const std::optional<Eigen::Vector3d> bearing = first_.lens->Unproject(point.cast<double>());
  const std::optional<Warp> at_infinity =
      WarpByRotation(*first_.lens, *second_.lens, second_from_first_.rotation, point);
  if (!bearing || !at_infinity) return std::nullopt;

  const int level = wide ? 2 : 1;
  const float scale = LevelScale(level);
  const RigidPatch patch(images.first[level], scale * point);
  const Eigen::Vector3d direction = second_from_first_.position.normalized();
  Eigen::Vector3d ray = second_from_first_.rotation * *bearing;
  ray += bias_.At(*bearing) * direction.cross(ray).normalized();
  const double step_angle = 1.5 / scale / second_.lens->FocalLength();
  const Eigen::Vector3d along = step_angle * direction;
  const Eigen::Vector3d across = along.cross(ray);
  const int band = wide ? static_cast<int>(kRoughness / step_angle) : 0;
  const int beyond = std::max(band, static_cast<int>(2 * bias_.size() / step_angle));

  std::vector<Candidate> candidates;
  for (int j = -band; j <= band; ++j) {
    for (int i = -beyond; i * step_angle < kMaxParallax; ++i) {
      const std::optional<Eigen::Vector2d> pixel =
          second_.lens->Project(ray + i * along + j * across);
      if (!pixel || !images.second[0].Contains(pixel->cast<float>(), kPatchMargin)) continue;
      const float correlation =
          patch.Correlation(images.second[level], scale * pixel->cast<float>());
      if (correlation > kLeastCorrelation)
        candidates.push_back({pixel->cast<float>(), correlation});
    }
  }
  if (candidates.empty()) return std::nullopt;
  const Candidate best = std::ranges::max(candidates, {}, &Candidate::correlation);
  const auto is_rival = [&](const Candidate& other) {
    return scale * (other.pixel - best.pixel).norm() > kPeakWidth &&
           other.correlation > best.correlation - kLeastLead;
  };
  if (std::ranges::any_of(candidates, is_rival)) return std::nullopt;
  return Disparity{best.pixel - point, at_infinity->shape};
}

std::optional<StereoMatcher::Geometry> StereoMatcher::GeometryOf(
    const Eigen::Vector2f& in_first, const std::optional<Disparity>& disparity) const {
  if (!disparity) return std::nullopt;
  const std::optional<Eigen::Vector3d> from_first = first_.lens->Unproject(in_first.cast<double>());
  const std::optional<Eigen::Vector3d> from_second =
      second_.lens->Unproject((in_first + disparity->shift).cast<double>());
  if (!from_first || !from_second) return std::nullopt;
  const std::optional<TwoViewPoint> point =
      Triangulate(*from_second, *from_first, second_from_first_);
  if (!point) return std::nullopt;
  const Eigen::Vector3d normal =
      second_from_first_.position.cross(second_from_first_.rotation * *from_first);
  return Geometry{{*from_first, std::copysign(point->epipolar_error, normal.dot(*from_second))},
                  point->inverse_distance * point->baseline};
}

}  // namespace otolith::tracker
