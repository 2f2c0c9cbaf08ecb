#include "services/estimator/mapping/keyframe_exporter.h"

#include <algorithm>
#include <utility>

#include "services/estimator/solver/normal_equations.h"

namespace otolith::estimator {
namespace {

// Of the window's keyframes, the mapper gets at most one in the first period. If it has had none
// for the second, as at rest, it gets another frame.
constexpr Nanoseconds kShortestKeyframePeriod = 27 * kSecond / 100;
constexpr Nanoseconds kLongestKeyframePeriod = kSecond;
// For so long after an epoch has begun it gets them as often as it may, to find the robot soon.
constexpr Nanoseconds kHurry = 2 * kSecond;

constexpr double kFarthestLandmark = 300;  // m. One beyond it is brought closer.

bool IsInWindow(const Frame& frame, const Graph& graph) {
  return std::ranges::any_of(graph.frames(), [&](const Frame& one) {
    return one.id == frame.id && one.time == frame.time;
  });
}

Pose RelativePoseOf(FrameId reference, FrameId frame, const Graph& graph) {
  return Inverse(graph.WorldFromBody(reference)) * graph.WorldFromBody(frame);
}

FrameExposure ExposureOf(FrameId frame, const Window& window) {
  const VisualMap& map = window.sensor<Cameras>().map();
  const Observation middle{frame, 0, {0, static_cast<float>(map.cameras[0].height) / 2}};
  FrameExposure exposure{window.rig(), CameraPoses(map, window.graph()).DelayOf(middle),
                         map.exposures.at(frame).twist};
  exposure.rig.cameras = map.cameras;
  for (int i = 0; i < std::ssize(map.cameras); ++i)
    exposure.rig.cameras[i].body_from_camera = map.BodyFromCamera(i, window.graph());
  return exposure;
}

// The window's marginal over its poses, from which the factors are recovered. Each is the marginal
// of a quantity that no shift or turn of the world changes, so the gauge plays no part.
class PoseMarginal {
 public:
  explicit PoseMarginal(const Window& window) : window_(window) {
    const Factors factors = window.AllFactors();
    const Problem problem(factors, window.graph().variables());
    const Solution solution{problem.reduced_keys(), Reduce(problem, 0, 1).information};
    std::ranges::copy_if(solution.keys, std::back_inserter(keys_),
                         [](const Key& key) { return key.kind == kPoseKind; });
    covariance_ = solution.Covariance(keys_);
  }

  // Leaves a factor as it is if the marginal has nothing to say of it.
  void Recover(FrameId frame, const std::optional<FrameId>& reference,
               KeyframeFactors& factors) const {
    const Graph& graph = window_.graph();
    factors.exposure = ExposureOf(frame, window_);
    if (!Has(frame)) return;
    if (window_.rig().has_imu()) factors.tilt = TiltOf(frame);
    if (!reference || !Has(*reference)) return;
    const std::vector<int> columns =
        ColumnsIn(keys_, std::array{PoseKey(*reference), PoseKey(frame)});
    const Eigen::MatrixXd jacobian =
        RelativePoseJacobian(graph.WorldFromBody(*reference), graph.WorldFromBody(frame));
    const Eigen::MatrixXd joint = covariance_(columns, columns);
    factors.reference_from_body = {RelativePoseOf(*reference, frame, graph),
                                   jacobian * joint * jacobian.transpose()};
  }

 private:
  bool Has(FrameId frame) const {
    return covariance_.allFinite() && std::ranges::count(keys_, PoseKey(frame)) > 0;
  }

  Tilt TiltOf(FrameId frame) const {
    const Eigen::Vector3d up =
        window_.graph().WorldFromBody(frame).rotation.conjugate() * Eigen::Vector3d::UnitZ();
    const int row = ColumnIn(keys_, PoseKey(frame)) + kRotationRow;
    const Eigen::Matrix3d turn = covariance_.block<3, 3>(row, row);
    const double variance = std::max(turn.trace() - up.dot(turn * up), 0.0) / 2;
    return {up, std::hypot(std::sqrt(variance),
                           window_.sensor<Imu>().HiddenTiltSigma(window_.graph()))};
  }

  const Window& window_;
  std::vector<Key> keys_;
  Eigen::MatrixXd covariance_;
};

// How well a landmark's observations tell its distance, if the cameras' poses are known.
double DistanceSigma(const Eigen::Vector3d& point, const Landmark& landmark,
                     const CameraPoses& poses, double sigma_rad) {
  const Eigen::Vector3d first = poses.WorldFromCamera(landmark.observations.front()).position;
  const Eigen::Vector3d ray = (point - first).normalized();
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  double squares = 0;
  for (const Observation& one : landmark.observations) {
    const Eigen::Vector3d across = ray.cross(poses.WorldFromCamera(one).position - first);
    sum += across;
    squares += across.squaredNorm();
  }
  const double spread =
      squares - sum.squaredNorm() / static_cast<double>(landmark.observations.size());
  const double distance = (point - first).norm();
  return distance * std::min(distance * sigma_rad / std::sqrt(std::max(spread, 1e-12)), 1.0);
}

}  // namespace

OdometryUpdate KeyframeExporter::Update(const Window* window, const Estimate* served,
                                        std::uint32_t epoch) {
  OdometryUpdate update;
  if (std::exchange(epoch_, epoch) != epoch) announced_.reset();
  // The oldest leaves first, but an import may take the window back to before the newest.
  const auto has_left = [&](const Staying& one) {
    return window == nullptr || !announced_ || !IsInWindow(one.frame, window->graph());
  };
  while (std::ranges::any_of(staying_, has_left)) {
    update.departures.push_back(DepartureOf(std::move(staying_.front())));
    staying_.pop_front();
  }
  if (staying_.empty()) landmark_offset_ = next_landmark_;
  if (window == nullptr || served == nullptr || window->rig().cameras.empty()) return update;

  const Graph& graph = window->graph();
  // A stale frame is served without joining the window.
  const bool joined = served->state.time == graph.newest().time;
  OdometryFrame& frame =
      update.frame.emplace(served->state.time, epoch, served->state.world_from_body);
  if (!staying_.empty()) {
    const Frame& reference = staying_.back().frame;
    frame.reference = {reference.time, Inverse(graph.WorldFromBody(reference.id)) *
                                           (joined ? graph.WorldFromBody(graph.newest().id)
                                                   : frame.world_from_body)};
  }
  if (joined && IsDue(*window)) frame.keyframe = Announce(*window, *served);
  return update;
}

KeyframeDeparture KeyframeExporter::DepartureOf(Staying staying) {
  KeyframeDeparture departure{staying.frame.time, std::move(staying.factors)};
  for (auto& [id, landmark] : staying.landmarks) departure.landmarks.push_back(std::move(landmark));
  return departure;
}

bool KeyframeExporter::IsDue(const Window& window) const {
  const Frame& newest = window.graph().newest();
  if (!announced_) return true;
  if (newest.pose_only || window.contradicted()) return false;
  if (!newest.keyframe) {
    return newest.time - *announced_ >= (newest.time - window.start_time() < kHurry
                                             ? kShortestKeyframePeriod
                                             : kLongestKeyframePeriod);
  }
  // The last one must not leave before the next has come, or no factor would join the two.
  return staying_.empty() || newest.time - staying_.back().frame.time >= kShortestKeyframePeriod ||
         staying_.back().frame.id == window.graph().frames().front().id;
}

KeyframeArrival KeyframeExporter::Announce(const Window& window, const Estimate& served) {
  const Graph& graph = window.graph();
  const Frame& newest = graph.newest();
  announced_ = newest.time;
  const PoseMarginal marginal(window);
  for (Staying& one : staying_) marginal.Recover(one.frame.id, one.reference, one.factors);
  const std::optional<FrameId> reference =
      staying_.empty() ? std::nullopt : std::optional(staying_.back().frame.id);
  const Estimate solved = EstimateOf(window);
  KeyframeArrival arrival{
      .world_from_body = {solved.state.world_from_body, served.covariance.topLeftCorner<6, 6>()},
      .stays = newest.keyframe};
  marginal.Recover(newest.id, reference, arrival.factors);
  if (const auto& global = solved.global; global && global->origin && global->has_position) {
    arrival.global = {*global->origin,
                      {global->enu_from_world * solved.state.world_from_body, global->covariance}};
  }
  if (arrival.stays) staying_.push_back({newest, reference, arrival.factors});
  NoteLandmarks(window);
  return arrival;
}

void KeyframeExporter::NoteLandmarks(const Window& window) {
  const Graph& graph = window.graph();
  const VisualMap& map = window.sensor<Cameras>().map();
  const CameraPoses poses(map, graph);
  next_landmark_ = std::max(next_landmark_, landmark_offset_ + map.next_landmark);
  for (const auto& [id, landmark] : map.landmarks) {
    if (!landmark.host || landmark.assumed_inverse_distance) continue;
    const LandmarkPoint hosted = PointOf(id, graph);
    const Eigen::Vector3d point =
        poses.WorldFromAnchor(*landmark.host, landmark) *
        Eigen::Vector3d(hosted.bearing / std::max(hosted.inverse_distance, 1 / kFarthestLandmark));
    const double sigma_m = DistanceSigma(point, landmark, poses,
                                         window.settings().FirstPixelSigmaPx() /
                                             map.cameras[landmark.host_camera].lens->FocalLength());
    for (Staying& one : staying_) {
      KeyframeLandmark noted{landmark_offset_ + id,
                             Inverse(graph.WorldFromBody(one.frame.id)) * point, sigma_m};
      for (const Observation& seen : landmark.observations) {
        if (seen.frame == one.frame.id) noted.pixels.push_back({seen.camera, seen.pixel});
      }
      if (noted.pixels.empty()) {
        one.landmarks.erase(id);  // It may have been an outlier there.
      } else {
        one.landmarks[id] = std::move(noted);
      }
    }
  }
}

}  // namespace otolith::estimator
