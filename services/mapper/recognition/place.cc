#include "services/mapper/recognition/place.h"

#include <opencv2/features2d.hpp>

#include <algorithm>
#include <random>
#include <ranges>

#include "common/geometry/median.h"
#include "services/mapper/recognition/resection.h"

namespace otolith::mapper {
namespace {

constexpr int kNeighbours = 3;             // On each side.
constexpr int kMostComparedWithAll = 160;  // Points, from the middle keyframe outwards.
constexpr double kDriftSearch = 15 * kDegree;
constexpr double kWideSearch = 2.5 * kDegree;
constexpr double kNarrowSearch = 0.8 * kDegree;
// A match differs in at most so many of 256 bits, and by clearly fewer than the next best.
constexpr int kMostBits = 64;
constexpr double kMostOfSecond = 0.8;
constexpr double kInlierSigmas = 3;
constexpr size_t kLeastInliers = 20;
constexpr double kLeastInlierShare = 0.5;  // Of the narrow search's matches.

// The points of a place err together, which their own spreads do not tell. So a pose from them is
// off by this much more, in the scene's distance or radians.
constexpr double kCommonSigma = 0.002;

// A match is off a plane by this share of its distance, beyond its spread. So many make a scene
// deep.
constexpr double kOffPlane = 0.04;
constexpr int kLeastOffPlane = 8;

bool IsDeep(std::span<const Correspondence> pairs, const Eigen::Vector3d& body) {
  constexpr int kTries = 50;
  std::minstd_rand random;
  const auto any = [&] { return pairs[random() % pairs.size()].position; };
  for (int i = 0; i < kTries; ++i) {
    const std::array<Eigen::Vector3d, 3> corners{any(), any(), any()};
    const Eigen::Vector3d normal =
        (corners[1] - corners[0]).cross(corners[2] - corners[0]).normalized();
    const auto is_off = [&](const Correspondence& pair) {
      return std::abs(normal.dot(pair.position - corners[0])) >
             kOffPlane * (pair.position - body).norm() + 2 * std::abs(normal.dot(pair.spread));
    };
    if (!normal.isZero() && std::ranges::count_if(pairs, is_off) < kLeastOffPlane) return false;
  }
  return true;
}

cv::Mat MatrixOf(const std::vector<Descriptor>& descriptors) {
  return {static_cast<int>(descriptors.size()), sizeof(Descriptor), CV_8U,
          const_cast<Descriptor*>(descriptors.data())};
}

}  // namespace

struct Place::Matches {
  void Add(const Known& known, const View& view, const CameraView& camera, size_t corner) {
    const CameraPixel seen{camera.camera, camera.pixels[corner]};
    pairs.push_back({known.position, known.point->sigma_m * known.ray.normalized(),
                     view.exposure.RayOf(seen).value()});
    revisits.push_back({known.host, known.index, seen});
  }

  Matches Inliers(const Pose& map_from_body) const {
    Matches inliers;
    for (size_t i = 0; i < pairs.size(); ++i) {
      if (Misfit(pairs[i], map_from_body) > kInlierSigmas) continue;
      inliers.pairs.push_back(pairs[i]);
      inliers.revisits.push_back(revisits[i]);
    }
    return inliers;
  }

  std::vector<Correspondence> pairs;
  std::vector<Revisit> revisits;  // For each.
};

Place::Place(KeyframeId middle, KeyframeId end, const Map& map) : middle_(middle), map_(map) {
  std::set<LandmarkId> taken;
  Add(middle, taken);
  auto before = map.keyframes.find(middle);
  auto after = before;
  for (int i = 0; i < kNeighbours; ++i) {
    if (before != map.keyframes.begin()) Add((--before)->first, taken);
    if (std::next(after) != map.keyframes.lower_bound(end)) Add((++after)->first, taken);
  }
}

void Place::Add(KeyframeId host, std::set<LandmarkId>& taken) {
  const Keyframe& keyframe = map_.keyframes.at(host);
  if (keyframe.stretch != map_.keyframes.at(middle_).stretch) return;
  for (size_t i = 0; i < keyframe.points->size(); ++i) {
    const MapPoint& point = (*keyframe.points)[i];
    const Eigen::Vector3d ray = keyframe.map_from_body.rotation * point.position.cast<double>();
    if (taken.insert(point.landmark).second)
      known_.push_back({host, i, &point, keyframe.map_from_body.position + ray, ray});
  }
}

Place::Matches Place::Project(const View& view, const Pose& map_from_body,
                              double radius_rad) const {
  Matches matches;
  const Pose body_from_map = Inverse(map_from_body);
  const auto least_cosine = static_cast<float>(std::cos(radius_rad));
  Eigen::RowVectorXf cosines;
  for (const CameraView& camera : view.cameras) {
    const Eigen::Vector3d origin =
        view.exposure.rig.cameras[camera.camera].body_from_camera.position;
    const Eigen::Matrix<float, 3, Eigen::Dynamic, Eigen::RowMajor> axes = camera.directions;
    std::map<size_t, std::pair<int, const Known*>> claims;  // The best on each corner.
    for (const Known& known : known_) {
      const Eigen::Vector3f towards =
          (body_from_map * known.position - origin).normalized().cast<float>();
      cosines = towards.x() * axes.row(0) + towards.y() * axes.row(1) + towards.z() * axes.row(2);
      std::pair<int, size_t> best{INT_MAX, 0};
      int second = INT_MAX;
      for (Eigen::Index i = 0; i < cosines.size(); ++i) {
        if (cosines[i] < least_cosine) continue;
        const int bits = Distance(known.point->descriptor, camera.descriptors[i]);
        second = std::min(second, std::max(bits, best.first));
        if (bits < best.first) best = {bits, i};
      }
      if (best.first > kMostBits || best.first > kMostOfSecond * second) continue;
      auto& claim = claims.try_emplace(best.second, best.first, &known).first->second;
      if (best.first < claim.first) claim = {best.first, &known};
    }
    for (const auto& [corner, claim] : claims) matches.Add(*claim.second, view, camera, corner);
  }
  return matches;
}

std::optional<Recognition> Place::MatchNear(const View& view, const Pose& map_from_body) const {
  const Matches rough = Project(view, map_from_body, kWideSearch);
  if (rough.pairs.size() < kLeastInliers) return std::nullopt;
  std::optional<UncertainPose> found =
      RefinePose(rough.pairs, map_from_body, kWideSearch / kCornerSigmaRad);
  if (!found) return std::nullopt;
  const Matches close = Project(view, found->pose, kNarrowSearch);
  found = RefinePose(close.pairs, found->pose, kInlierSigmas);
  if (!found) return std::nullopt;
  Matches inliers = close.Inliers(found->pose);
  if (inliers.pairs.size() <
      std::max<size_t>(kLeastInliers, kLeastInlierShare * close.pairs.size()))
    return std::nullopt;

  std::vector<double> distances;
  distances.reserve(inliers.pairs.size());
  for (const Correspondence& pair : inliers.pairs)
    distances.push_back((pair.position - found->pose.position).norm());
  const double distance_m = Median(std::move(distances));
  found->covariance += IsotropicCovariance(kCommonSigma * distance_m, kCommonSigma);
  const UncertainPose middle_from_map{Inverse(map_.keyframes.at(middle_).map_from_body)};
  return Recognition{{middle_, middle_from_map * *found, true},
                     std::move(inliers.revisits),
                     distance_m,
                     IsDeep(inliers.pairs, found->pose.position)};
}

std::optional<Recognition> Place::MatchAround(const View& view, const Pose& map_from_body) const {
  return Verify(view, Project(view, map_from_body, kDriftSearch));
}

std::optional<Recognition> Place::MatchAnywhere(const View& view) const {
  std::vector<Descriptor> descriptors;
  for (const Known& known : known_ | std::views::take(kMostComparedWithAll))
    descriptors.push_back(known.point->descriptor);
  Matches matches;
  for (const CameraView& camera : view.cameras) {
    std::vector<std::vector<cv::DMatch>> nearest;
    cv::BFMatcher(cv::NORM_HAMMING)
        .knnMatch(MatrixOf(descriptors), MatrixOf(camera.descriptors), nearest, 2);
    for (const std::vector<cv::DMatch>& two : nearest) {
      if (two.size() == 2 && two[0].distance <= kMostBits &&
          two[0].distance <= kMostOfSecond * two[1].distance)
        matches.Add(known_[two[0].queryIdx], view, camera, two[0].trainIdx);
    }
  }
  return Verify(view, matches);
}

// The camera with the most matches gives a pose, from which all of them look again.
std::optional<Recognition> Place::Verify(const View& view, const Matches& matches) const {
  std::vector<std::vector<Correspondence>> by_camera(view.exposure.rig.cameras.size());
  for (size_t i = 0; i < matches.pairs.size(); ++i)
    by_camera[matches.revisits[i].seen.camera].push_back(matches.pairs[i]);
  const auto most = std::ranges::max_element(by_camera, {}, &std::vector<Correspondence>::size);
  if (most == by_camera.end()) return std::nullopt;
  const std::optional<Pose> rough =
      SolvePnp(*most, view.exposure.rig.cameras[most - by_camera.begin()].body_from_camera);
  return rough ? MatchNear(view, *rough) : std::nullopt;
}

std::vector<Eigen::Vector3d> Place::PointsFrom(const Pose& map_from_body) const {
  std::vector<Eigen::Vector3d> points;
  points.reserve(known_.size());
  for (const Known& known : known_) points.push_back(Inverse(map_from_body) * known.position);
  return points;
}

}  // namespace otolith::mapper
