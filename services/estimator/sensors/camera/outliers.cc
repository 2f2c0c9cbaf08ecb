#include "services/estimator/sensors/camera/outliers.h"

#include <limits>
#include <set>

#include "common/geometry/median.h"
#include "services/estimator/sensors/camera/camera_poses.h"
#include "services/estimator/sensors/camera/landmarks.h"

namespace otolith::estimator {
namespace {

constexpr double kNoFit = std::numeric_limits<double>::infinity();

// Blur, or an IMU that is a little off, raises all errors of a frame, and must not cost it all its
// landmarks. The best quarter tells the level, even if the rest is on a moving object.
double Widened(double limit_px, std::vector<double> errors) {
  constexpr double kByQuartile = 5;
  constexpr double kMostLoosening = 4;
  if (errors.empty()) return limit_px;
  return std::clamp(kByQuartile * Quantile(std::move(errors), 0.25), limit_px,
                    kMostLoosening * limit_px);
}

double ErrorInPixels(const LandmarkPoint& in_world, const Observation& observation,
                     const CameraPoses& poses) {
  const Pose& camera = poses.WorldFromCamera(observation);
  const Eigen::Vector3d ray = camera.rotation.conjugate() *
                              (in_world.bearing - in_world.inverse_distance * camera.position);
  // The residual is zero for the opposite direction too.
  if (!(ray.dot(observation.bearing) > 0)) return kNoFit;
  return std::sqrt((observation.pixels_by_bearing * ray).squaredNorm() / ray.squaredNorm());
}

}  // namespace

bool GateTracks(const PredictionSigma& sigma, double limit_px, Window& window) {
  constexpr size_t kLeastFitting = 8;
  const CameraPoses poses(window);
  const FrameId newest = window.newest().id;
  std::vector<LandmarkId> ids;
  std::vector<double> errors;
  for (const auto& [track, id] : window.tracked) {
    const Landmark& landmark = window.landmarks.at(id);
    if (!landmark.host || landmark.assumed_inverse_distance) continue;
    const Observation& view = *landmark.ViewFrom(newest);
    const LandmarkPoint point = window.PointOf(id);
    const double slack =
        3 * sigma.InPixels(*window.rig.cameras[view.camera].lens, point.inverse_distance);
    ids.push_back(id);
    errors.push_back(ErrorInPixels(poses.WorldFromAnchor(*landmark.host) * point, view, poses) -
                     slack);
  }
  limit_px = Widened(limit_px, errors);
  std::set<LandmarkId> strays;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (errors[i] > limit_px) strays.insert(ids[i]);
  }
  const size_t fitting = ids.size() - strays.size();
  if (fitting < kLeastFitting || 10 * fitting < strays.size()) return false;

  RemoveObservations(
      strays, [&](LandmarkId /*id*/, const Observation& one) { return one.frame == newest; },
      window);
  return true;
}

void RejectOutliers(double limit_px, Window& window) {
  // Noise may put a far landmark a little beyond infinity, but nothing is this close.
  constexpr double kMinInverseDistance = -0.1;
  constexpr double kMaxInverseDistance = 20;

  const CameraPoses poses(window);
  std::vector<std::tuple<LandmarkId, const Observation*, double>> errors;
  std::map<FrameId, std::vector<double>> by_frame;
  for (const auto& [id, landmark] : window.landmarks) {
    if (!landmark.host) continue;
    const LandmarkPoint point = window.PointOf(id);
    const bool possible = point.inverse_distance > kMinInverseDistance &&
                          point.inverse_distance < kMaxInverseDistance;
    const LandmarkPoint in_world = poses.WorldFromAnchor(*landmark.host) * point;
    for (const Observation& one : landmark.observations) {
      const double error = possible ? ErrorInPixels(in_world, one, poses) : kNoFit;
      if (error > limit_px) errors.emplace_back(id, &one, error);
      by_frame[one.frame].push_back(error);
    }
  }
  std::map<FrameId, double> limits;
  for (auto& [frame, all] : by_frame) limits[frame] = Widened(limit_px, std::move(all));

  std::set<std::tuple<LandmarkId, FrameId, int>> outliers;
  for (const auto& [id, one, error] : errors) {
    if (error <= limits.at(one->frame)) continue;
    outliers.insert({id, one->frame, one->camera});
    // The track goes with its left view, and the right one was found from that.
    if (one->frame == window.newest().id) outliers.insert({id, one->frame, kRight});
  }
  std::set<LandmarkId> touched;
  for (const auto& [id, frame, camera] : outliers) touched.insert(id);
  RemoveObservations(
      touched,
      [&](LandmarkId id, const Observation& one) {
        return outliers.contains({id, one.frame, one.camera});
      },
      window);
}

}  // namespace otolith::estimator
