#include "services/estimator/initialization/structure_from_motion.h"

#include <map>

#include "common/geometry/median.h"
#include "common/geometry/triangulation.h"
#include "services/estimator/initialization/visual_odometry.h"
#include "services/estimator/sensors/camera/landmarks.h"
#include "services/estimator/sensors/camera/outliers.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {
namespace {

constexpr size_t kLeastSharedTracks = 20;

// The camera's rotation from the last of `frames` to the first, by the gyro.
Eigen::Quaterniond GyroRotation(std::span<const FrameData> frames, const Start& start,
                                const Eigen::Quaterniond& body_from_camera) {
  const Biases& biases = start.belief.biases.mean;
  Preintegration interval(frames[1].imu, biases, WorkingModel(start.rig, start.settings));
  for (const FrameData& frame : frames.subspan(2)) interval.Extend(frame.imu);
  return body_from_camera.conjugate() * interval.Delta(biases).rotation * body_from_camera;
}

// The points that the first and the last of `frames` both see, in the first one's camera.
std::map<TrackId, LandmarkPoint> TwoViewPoints(std::span<const FrameData> frames,
                                               const Start& start,
                                               const Eigen::Quaterniond& body_from_camera) {
  const Lens& lens = *start.rig.cameras[kLeft].lens;
  const auto [ids, pairs] = TracksInBoth(frames.front().tracks, frames.back().tracks, lens);
  const RelativePose relative =
      FindRelativePose(pairs, GyroRotation(frames, start, body_from_camera),
                       start.settings.outlier_px / lens.FocalLength());

  std::map<TrackId, LandmarkPoint> points;
  std::vector<double> inverse_distances;
  for (size_t i = 0; i < pairs.size(); ++i) {
    const std::optional<TwoViewPoint> point =
        Triangulate(pairs[i].a, pairs[i].b, relative.a_from_b);
    if (!relative.inliers[i] || !point) continue;
    inverse_distances.push_back(std::max(point->inverse_distance, 0.0));
    points[ids[i]] = {pairs[i].a, inverse_distances.back()};
  }
  if (3 * points.size() < 2 * pairs.size()) return {};
  const double median = Median(std::move(inverse_distances));
  if (median <= 0) return {};
  for (auto& [track, point] : points) point.inverse_distance *= kUsualInverseDistance / median;
  return points;
}

// With the scale unknown, a lever arm has no length.
Window WindowAtTheCamera(const Start& start) {
  Window window = start.EmptyWindow();
  window.rig.cameras.resize(1);
  window.rig.cameras[kLeft].body_from_camera.position.setZero();
  Value& mounting = window.variables.at(ExtrinsicsKey(kLeft)).value;
  mounting = ToValue(Pose{.rotation = AsPose(mounting.data()).rotation});
  return window;
}

}  // namespace

Partner ChoosePartner(std::span<const FrameData> frames, const Lens& lens) {
  Partner best;
  double best_merit = -1;
  for (size_t i = 1; i < frames.size(); ++i) {
    const std::vector<BearingPair> pairs =
        TracksInBoth(frames.front().tracks, frames[i].tracks, lens).pairs;
    if (pairs.size() < kLeastSharedTracks) break;
    const double parallax = Parallax(pairs);
    const double merit = parallax * static_cast<double>(pairs.size());
    if (merit > best_merit) std::tie(best, best_merit) = std::pair(Partner{i, parallax}, merit);
  }
  return best;
}

std::optional<Window> StructureFromMotion(std::span<const FrameData> frames, size_t partner,
                                          const Start& start) {
  const EstimatorSettings& settings = start.settings;
  Window window = WindowAtTheCamera(start);
  AppendFrame(frames.front(), {.biases = start.belief.biases.mean}, settings, window);
  const FrameId first = window.newest().id;
  const Pose body_from_camera = window.WorldFromCamera(first, kLeft);
  const Pose anchor_from_camera = Inverse(window.body_from_anchor()) * body_from_camera;
  for (const auto& [track, point] :
       TwoViewPoints(frames.first(partner + 1), start, body_from_camera.rotation)) {
    const LandmarkId id = window.tracked.at(track);
    window.landmarks.at(id).host = first;
    window.variables[LandmarkKey(id)].value = ToValue(Encode(anchor_from_camera * point));
  }
  if (window.LandmarksInView() < kLeastLandmarksToLocate) return std::nullopt;

  for (size_t i = 1; i < frames.size(); ++i) {
    if (!Locate(frames[i], settings, window)) return std::nullopt;
    if (i >= partner) TriangulateLandmarks(window);
  }
  AdjustBundle(settings, window);
  RejectOutliers(2 * settings.outlier_px, window);
  if (window.LandmarksInView() < kLeastLandmarksToLocate) return std::nullopt;
  return window;
}

}  // namespace otolith::estimator
