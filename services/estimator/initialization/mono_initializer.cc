#include "services/estimator/initialization/mono_initializer.h"

#include <fmt/core.h>

#include <algorithm>

#include "services/estimator/initialization/structure_from_motion.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

// The frames that are kept span from half a second, the least in which a change of speed shows, to
// a few seconds, which tracks seldom outlast. Some of them, evenly spread, are solved.
constexpr Nanoseconds kMonoSpacing = kSecond / 7;
constexpr size_t kFewestMonoFrames = 5;
constexpr size_t kMostMonoFrames = 25;
constexpr size_t kSolvedFrames = 10;
constexpr double kLeastParallax = 5;     // Standard deviations of a pixel.
constexpr double kMostScaleSigma = 0.1;  // From there the window's solves converge.

// At most `count` frames, evenly spread from the first to the last.
std::vector<FrameData> Spread(const std::deque<FrameData>& frames, size_t count) {
  const size_t steps = std::min(count, frames.size()) - 1;
  std::vector<FrameData> chosen;
  FrameThinner thinner;
  for (size_t i = 0; i < frames.size(); ++i) {
    if (auto frame = thinner.Add(frames[i], 0, i == chosen.size() * (frames.size() - 1) / steps))
      chosen.push_back(std::move(*frame));
  }
  return chosen;
}

double PathLength(std::span<const VisualFrame> frames) {
  double length = 0;
  for (size_t i = 1; i < frames.size(); ++i)
    length += (frames[i].pose.position - frames[i - 1].pose.position).norm();
  return length;
}

}  // namespace

std::optional<Window> MonoInitializer::Add(const FrameData& data) {
  std::optional<FrameData> frame = thinner_.Add(data, kMonoSpacing);
  if (!frame) return std::nullopt;
  if (frames_.size() == kMostMonoFrames) frames_.pop_front();
  frames_.push_back(std::move(*frame));

  std::optional<Window> window = FindStructure();
  if (window) window = MakeMetric(std::move(*window));
  return window && KnowsScale(*window) ? window : std::nullopt;
}

std::optional<Window> MonoInitializer::FindStructure() {
  camera_ = BusiestCamera(frames_.back().tracks);
  const Lens& lens = *start_.rig.cameras.at(camera_).lens;
  const double least_parallax_px = kLeastParallax * start_.settings.FirstPixelSigmaPx();
  for (; frames_.size() >= kFewestMonoFrames; frames_.pop_front()) {
    const std::vector<FrameData> frames = Spread(frames_, kSolvedFrames);
    const Partner partner = ChoosePartner(frames, start_.rig, camera_);
    const double parallax_px = partner.parallax * lens.FocalLength();
    if (partner.index == 0) {
      waiting_for_ =
          fmt::format("tracks that last: too few of the {} do", frames.back().tracks.tracks.size());
    } else if (parallax_px < least_parallax_px) {
      waiting_for_ = fmt::format(
          "the camera to move sideways: too little parallax, {:.1f} px of the {:.1f} needed",
          parallax_px, least_parallax_px);
      if (ChoosePartner(std::vector{frames.front(), frames.back()}, start_.rig, camera_).index != 0)
        break;  // More may yet come.
    } else {
      std::optional<Window> window = StructureFromMotion(frames, partner.index, camera_, start_);
      if (window) return window;
      waiting_for_ = "tracks that fit a rigid scene";
      frames_.erase(frames_.begin(), frames_.begin() + 2);
      break;
    }
  }
  return std::nullopt;
}

std::optional<Window> MonoInitializer::MakeMetric(Window window) {
  Graph& graph = window.graph();
  window.sensor<Cameras>().FixCalibration(start_.belief.calibration, true, graph);
  const Eigen::Vector3d lever = graph.PoseOf(ExtrinsicsKey(camera_)).position;
  const Eigen::Vector3d accel_bias = start_.belief.biases.mean.tail<3>();

  std::vector<VisualFrame> frames = VisualFrames(window);
  // Wheels tell the scale at any speed, and the IMU only while that changes.
  const std::optional<double> path = window.sensor<Wheel>().PathLength(graph);
  const double scale = path ? *path / PathLength(frames) : FindScale(frames, lever, accel_bias);
  window.sensor<Wheel>().AdmitAll();
  if (!(scale > 0)) {
    waiting_for_ = "a change of speed: too little acceleration to tell the scale";
    return std::nullopt;
  }
  for (auto& [pose, imu] : frames) pose.position = scale * pose.position - pose.rotation * lever;
  const ImuAlignment alignment = AlignWithImu(frames, accel_bias);
  waiting_for_ = alignment.Disagreement();
  if (!waiting_for_.empty()) return std::nullopt;

  for (const auto& [key, variable] : graph.variables()) {
    const Value& point = variable.value;
    if (key.kind == kLandmarkKind) graph.Set(key, {point[0], point[1], point[2] / scale});
  }
  for (size_t i = 0; i < frames.size(); ++i) {
    graph.SetState(graph.frames()[i].id, alignment.states[i]);
    graph.MakeKeyframe(graph.frames()[i].id);
  }
  start_.Anchor(window);
  return window;
}

bool MonoInitializer::KnowsScale(Window& window) {
  Graph& graph = window.graph();
  auto& cameras = window.sensor<Cameras>();
  const Solution solution = window.Review(window.Solve(Effort::kFirst));
  const int landmarks = cameras.map().InView();
  cameras.RejectOutliers(graph);
  if (cameras.map().InView() < std::max(kLeastLandmarksToLocate, 2 * landmarks / 3)) {
    waiting_for_ = "the IMU to agree with the camera; check the calibration and the time offset";
    frames_.pop_front();
    return false;
  }

  // The first frame is at the origin, so the scale shows best in the one that is furthest from it.
  const FrameId furthest = std::ranges::max_element(graph.frames(), {}, [&](const Frame& frame) {
                             return graph.WorldFromBody(frame.id).position.norm();
                           })->id;
  const Eigen::Vector3d position = graph.WorldFromBody(furthest).position;
  Vector6d along;
  along << position / position.squaredNorm(), Eigen::Vector3d::Zero();
  Eigen::VectorXd difference(12);
  difference << -along, along;
  const std::array keys{PoseKey(graph.frames().front().id), PoseKey(furthest)};
  const double sigma = std::sqrt(difference.dot(solution.Covariance(keys) * difference));
  waiting_for_ = fmt::format(
      "a change of speed: too little acceleration, which tells the scale to {:.0f}% and not "
      "{:.0f}%",
      100 * sigma, 100 * kMostScaleSigma);
  return sigma < kMostScaleSigma;
}

}  // namespace otolith::estimator
