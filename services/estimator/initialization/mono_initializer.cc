#include "services/estimator/initialization/mono_initializer.h"

#include <fmt/core.h>

#include <algorithm>

#include "services/estimator/initialization/structure_from_motion.h"
#include "services/estimator/initialization/visual_odometry.h"
#include "services/estimator/sensors/camera/outliers.h"
#include "services/estimator/window/sliding_window.h"
#include "services/estimator/window/solution.h"

namespace otolith::estimator {
namespace {

constexpr Nanoseconds kMonoSpacing = kSecond / 7;
constexpr size_t kFewestMonoFrames = 5;
constexpr size_t kMostMonoFrames = 25;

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

}  // namespace

std::optional<Window> MonoInitializer::Add(const FrameData& data) {
  std::optional<FrameData> frame = thinner_.Add({data.tracks, data.shift, data.imu}, kMonoSpacing);
  if (!frame) return std::nullopt;
  if (frames_.size() == kMostMonoFrames) frames_.pop_front();
  frames_.push_back(std::move(*frame));

  std::optional<Window> window = FindStructure();
  if (window) window = MakeMetric(std::move(*window));
  return window && KnowsScale(*window) ? window : std::nullopt;
}

std::optional<Window> MonoInitializer::FindStructure() {
  constexpr size_t kSolvedFrames = 10;
  const Lens& lens = *start_.rig.cameras[kLeft].lens;
  const double least_parallax_px = 5 * start_.settings.pixel_sigma_px;
  for (; frames_.size() >= kFewestMonoFrames; frames_.pop_front()) {
    const std::vector<FrameData> frames = Spread(frames_, kSolvedFrames);
    const Partner partner = ChoosePartner(frames, lens);
    const double parallax_px = partner.parallax * lens.FocalLength();
    if (partner.index == 0) {
      waiting_for_ =
          fmt::format("tracks that last: too few of the {} do", frames.back().tracks.tracks.size());
    } else if (parallax_px < least_parallax_px) {
      waiting_for_ = fmt::format(
          "the camera to move sideways: too little parallax, {:.1f} px of the {:.1f} needed",
          parallax_px, least_parallax_px);
      if (ChoosePartner(std::vector{frames.front(), frames.back()}, lens).index != 0)
        break;  // More may yet come.
    } else {
      std::optional<Window> window = StructureFromMotion(frames, partner.index, start_);
      if (window) return window;
      waiting_for_ = "tracks that fit a rigid scene";
      frames_.erase(frames_.begin(), frames_.begin() + 2);
      break;
    }
  }
  return std::nullopt;
}

std::optional<Window> MonoInitializer::MakeMetric(Window window) {
  const Window empty = start_.EmptyWindow();
  const Variable& mounting = empty.variables.at(ExtrinsicsKey(kLeft));
  const Eigen::Vector3d lever = AsPose(mounting.value.data()).position;
  const Eigen::Vector3d accel_bias = start_.belief.biases.mean.tail<3>();

  std::vector<VisualFrame> frames = VisualFrames(window);
  const double scale = FindScale(frames, lever, accel_bias);
  if (!(scale > 0)) {
    waiting_for_ = "a change of speed: too little acceleration to tell the scale";
    return std::nullopt;
  }
  for (auto& [pose, imu] : frames) pose.position = scale * pose.position - pose.rotation * lever;
  const ImuAlignment alignment = AlignWithImu(frames, accel_bias);
  waiting_for_ = alignment.Disagreement();
  if (!waiting_for_.empty()) return std::nullopt;

  window.rig = empty.rig;
  window.variables.at(ExtrinsicsKey(kLeft)) = mounting;
  for (auto& [key, variable] : window.variables) {
    if (key.kind == Kind::kLandmark) variable.value[2] /= scale;
  }
  for (size_t i = 0; i < frames.size(); ++i) {
    window.SetState(window.frames[i].id, alignment.states[i]);
    window.frames[i].keyframe = true;
  }
  start_.Anchor(window);
  return window;
}

bool MonoInitializer::KnowsScale(Window& window) {
  constexpr double kMostScaleSigma = 0.1;
  const Solution solution(Effort::kFirst, start_.settings, window);
  const int landmarks = window.LandmarksInView();
  RejectOutliers(start_.settings.outlier_px, window);
  if (window.LandmarksInView() < std::max(kLeastLandmarksToLocate, 2 * landmarks / 3)) {
    waiting_for_ = "the IMU to agree with the camera; check the calibration and the time offset";
    frames_.pop_front();
    return false;
  }

  // The first frame is at the origin, so the scale shows best in the one that is furthest from it.
  const FrameId furthest = std::ranges::max_element(window.frames, {}, [&](const Frame& frame) {
                             return window.WorldFromBody(frame.id).position.norm();
                           })->id;
  const Eigen::Vector3d position = window.WorldFromBody(furthest).position;
  Vector6d along;
  along << position / position.squaredNorm(), Eigen::Vector3d::Zero();
  Eigen::VectorXd difference(12);
  difference << -along, along;
  const std::array keys{PoseKey(window.frames.front().id), PoseKey(furthest)};
  const double sigma = std::sqrt(difference.dot(solution.Covariance(keys) * difference));
  waiting_for_ = fmt::format(
      "a change of speed: too little acceleration, which tells the scale to {:.0f}% and not "
      "{:.0f}%",
      100 * sigma, 100 * kMostScaleSigma);
  return sigma < kMostScaleSigma;
}

}  // namespace otolith::estimator
