// The tests that end wrong tracks: a gate before the solve, and one of the residuals after it.

#include <limits>

#include "common/geometry/median.h"
#include "services/estimator/sensors/camera/cameras.h"
#include "services/estimator/sensors/camera/pixel_noise.h"

namespace otolith::estimator {
namespace {

// Blur, or an IMU that is a little off, raises all errors of a frame, and must not cost it all its
// landmarks. The best quarter tells the level, even if the rest is on a moving object.
constexpr double kLimitByQuartile = 5;
constexpr double kMostLoosening = 4;  // Times estimator.outlier_px.

constexpr double kTrackGate = 3;  // Standard deviations of the prediction, beyond that limit.
// If fewer tracks pass the gate, or fewer for each that fails, the prediction is more likely wrong.
constexpr size_t kLeastPassing = 8;
constexpr size_t kMostFailingForEach = 10;

// In 1/m. Noise may put a far landmark a little beyond infinity, but nothing is as close as 5 cm.
constexpr double kMinInverseDistance = -0.1;
constexpr double kMaxInverseDistance = 20;

// A landmark with this many observations cannot simply fit them all, so its errors tell the noise.
constexpr size_t kTellingObservations = 4;

constexpr double kNoFit = std::numeric_limits<double>::infinity();

double Widened(double limit_px, std::vector<double> errors) {
  if (errors.empty()) return limit_px;
  return std::clamp(kLimitByQuartile * Quantile(std::move(errors), 0.25), limit_px,
                    kMostLoosening * limit_px);
}

}  // namespace

// Tracks that are trusted more must also be held to more, or a slow object would drag the estimate.
double Cameras::OutlierPx() const {
  constexpr double kMostSigmas = 6;
  return MeasuresNoise() ? std::min(settings().outlier_px, kMostSigmas * sigma_px_)
                         : settings().outlier_px;
}

// Ends the tracks that are not where the prediction puts their landmarks. A robust loss alone would
// lose to a moving object that has most of the tracks. Returns false if it doubts the prediction.
bool Cameras::GateTracks(Graph& graph) {
  const CameraPoses poses(map_, graph);
  const FrameId newest = graph.newest().id;
  std::vector<LandmarkId> ids;
  std::vector<double> errors;
  for (const auto& [track, id] : map_.tracked) {
    const Landmark& landmark = map_.landmarks.at(id);
    if (!landmark.host || landmark.assumed_inverse_distance) continue;
    const Observation& seen = *landmark.SeenFrom(newest);
    const LandmarkPoint point = PointOf(id, graph);
    ids.push_back(id);
    errors.push_back(poses.ErrorPx(poses.WorldFromAnchor(*landmark.host, landmark) * point, seen) -
                     kTrackGate * PredictionSigmaPx(seen.camera, point.inverse_distance));
  }
  const double limit_px = Widened(OutlierPx(), errors);
  std::set<LandmarkId> failing;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (errors[i] > limit_px) failing.insert(ids[i]);
  }
  const size_t passing = ids.size() - failing.size();
  if (passing < kLeastPassing || kMostFailingForEach * passing < failing.size()) {
    disputes_ = failing.size() > passing;
    return false;
  }
  const auto is_newest = [&](LandmarkId /*id*/, const Observation& one) {
    return one.frame == newest;
  };
  map_.Remove(failing, is_newest, graph);
  return true;
}

std::optional<double> Cameras::MisfitPx(const TrackedFrame& frame, const Pose& world_from_body,
                                        const Graph& graph) const {
  const CameraPoses poses(map_, graph);
  const Pose motion = world_from_body * Inverse(graph.WorldFromBody(graph.newest().id));
  std::vector<double> errors;
  for (const Track& track : frame.tracks) {
    const auto link = map_.tracked.find(track.id);
    if (link == map_.tracked.end()) continue;
    const Landmark& landmark = map_.landmarks.at(link->second);
    const int camera = landmark.observations.back().camera;
    if (!landmark.host || !track.pixels[camera]) continue;
    if (const auto seen = MakeObservation(graph.newest().id, camera, *map_.cameras[camera].lens,
                                          *track.pixels[camera]))
      errors.push_back(
          poses.ErrorPx(Inverse(motion) * poses.WorldFromAnchor(*landmark.host, landmark) *
                            PointOf(link->second, graph),
                        *seen));
  }
  return errors.size() < kLeastPassing ? std::nullopt : std::optional(Median(std::move(errors)));
}

void Cameras::RejectOutliers(Graph& graph) {
  const std::optional<double> median_px = RejectOutliers(OutlierPx(), graph);
  if (median_px && MeasuresNoise() && !disputes_) sigma_px_ = UpdatedSigmaPx(sigma_px_, *median_px);
}

std::optional<double> Cameras::RejectOutliers(double limit_px, Graph& graph) {
  const CameraPoses poses(map_, graph);
  std::vector<std::tuple<LandmarkId, const Observation*, double>> errors;
  std::map<FrameId, std::vector<double>> by_frame;
  std::vector<double> telling;
  for (const auto& [id, landmark] : map_.landmarks) {
    if (!landmark.host) continue;
    const LandmarkPoint point = PointOf(id, graph);
    const bool possible = point.inverse_distance > kMinInverseDistance &&
                          point.inverse_distance < kMaxInverseDistance;
    const LandmarkPoint in_world = poses.WorldFromAnchor(*landmark.host, landmark) * point;
    for (const Observation& one : landmark.observations) {
      const double error = possible ? poses.ErrorPx(in_world, one) : kNoFit;
      if (error > limit_px) errors.emplace_back(id, &one, error);
      by_frame[one.frame].push_back(error);
      if (landmark.observations.size() >= kTellingObservations) telling.push_back(error);
    }
  }
  std::map<FrameId, double> limits;
  for (auto& [frame, all] : by_frame) limits[frame] = Widened(limit_px, std::move(all));

  std::set<LandmarkId> touched;
  std::set<std::tuple<LandmarkId, FrameId, int>> outliers;
  for (const auto& [id, one, error] : errors) {
    if (error <= limits.at(one->frame)) continue;
    touched.insert(id);
    // A track goes with its first observation, since the others were found from that.
    const int end = one->frame == graph.newest().id ? kMaxCameras : one->camera + 1;
    for (int camera = one->camera; camera < end; ++camera)
      outliers.insert({id, one->frame, camera});
  }
  const auto is_outlier = [&](LandmarkId id, const Observation& one) {
    return outliers.contains({id, one.frame, one.camera});
  };
  map_.Remove(touched, is_outlier, graph);
  if (telling.size() < kTellingObservations * kLeastTellingLandmarks) return std::nullopt;
  return Median(std::move(telling));
}

}  // namespace otolith::estimator
