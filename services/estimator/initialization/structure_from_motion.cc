#include "services/estimator/initialization/structure_from_motion.h"

#include <map>

#include "common/geometry/median.h"
#include "common/geometry/triangulation.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

constexpr double kLeastRigidShare = 2.0 / 3;  // Of the shared tracks, or the scene is not rigid.

// The camera's rotation from the last of `frames` to the first, by the gyro.
Eigen::Quaterniond GyroRotation(std::span<const FrameData> frames, const Start& start,
                                const Eigen::Quaterniond& body_from_camera) {
  const Biases& biases = start.belief.biases.mean;
  Preintegration interval(frames[1].Interval(), biases, WorkingModel(start.rig, start.settings));
  for (const FrameData& frame : frames.subspan(2)) interval.Extend(frame.Interval());
  return body_from_camera.conjugate() * interval.Delta(biases).rotation * body_from_camera;
}

// The inverse distances, from the first of `frames`, of the points that the last one sees too.
std::map<TrackId, double> TwoViewPoints(std::span<const FrameData> frames, int camera,
                                        const Start& start,
                                        const Eigen::Quaterniond& body_from_camera) {
  const Lens& lens = *start.rig.cameras[camera].lens;
  const auto [ids, pairs] =
      TracksInBoth(frames.front().tracks, frames.back().tracks, start.rig, camera);
  const RelativePose relative =
      FindRelativePose(pairs, GyroRotation(frames, start, body_from_camera),
                       start.settings.outlier_px / lens.FocalLength());

  std::map<TrackId, double> points;
  std::vector<double> inverse_distances;
  for (size_t i = 0; i < pairs.size(); ++i) {
    const std::optional<TwoViewPoint> point =
        Triangulate(pairs[i].a, pairs[i].b, relative.a_from_b);
    if (!relative.inliers[i] || !point) continue;
    inverse_distances.push_back(std::max(point->inverse_distance, 0.0));
    points[ids[i]] = inverse_distances.back();
  }
  if (static_cast<double>(points.size()) < kLeastRigidShare * static_cast<double>(pairs.size()))
    return {};
  const double median = Median(std::move(inverse_distances));
  if (median <= 0) return {};
  for (auto& [track, inverse_distance] : points) inverse_distance *= kUsualInverseDistance / median;
  return points;
}

FrameData OfOneCamera(FrameData data, int camera) {
  for (Track& track : data.tracks.tracks) {
    const std::optional<Eigen::Vector2f> pixel = track.pixels[camera];
    track = {track.id};
    track.pixels[camera] = pixel;
  }
  return data;
}

}  // namespace

Partner ChoosePartner(std::span<const FrameData> frames, const Rig& rig, int camera) {
  Partner best;
  double best_merit = -1;
  for (size_t i = 1; i < frames.size(); ++i) {
    const std::vector<BearingPair> pairs =
        TracksInBoth(frames.front().tracks, frames[i].tracks, rig, camera).pairs;
    if (pairs.size() < kLeastSharedTracks) break;
    const double parallax = Parallax(pairs);
    const double merit = parallax * static_cast<double>(pairs.size());
    if (merit > best_merit) std::tie(best, best_merit) = std::pair(Partner{i, parallax}, merit);
  }
  return best;
}

std::optional<Window> StructureFromMotion(std::span<const FrameData> frames, size_t partner,
                                          int camera, const Start& start) {
  Window window = start.EmptyWindow();
  Graph& graph = window.graph();
  auto& cameras = window.sensor<Cameras>();
  cameras.FixCalibration(start.belief.calibration, false, graph);
  window.Append(OfOneCamera(frames.front(), camera), {.biases = start.belief.biases.mean});
  const Eigen::Quaterniond body_from_camera = graph.PoseOf(ExtrinsicsKey(camera)).rotation;
  for (const auto& [track, inverse_distance] :
       TwoViewPoints(frames.first(partner + 1), camera, start, body_from_camera))
    cameras.Place(track, inverse_distance, graph);
  if (cameras.map().InView() < kLeastLandmarksToLocate) return std::nullopt;

  for (size_t i = 1; i < frames.size(); ++i) {
    if (!Locate(OfOneCamera(frames[i], camera), window)) return std::nullopt;
    if (i >= partner) cameras.Triangulate(false, graph);
  }
  AdjustBundle(window);
  cameras.RejectOutliers(kGrossOutlier * start.settings.outlier_px, graph);
  if (cameras.map().InView() < kLeastLandmarksToLocate) return std::nullopt;
  return window;
}

}  // namespace otolith::estimator
