// How a window's prior begins, and takes in what leaves.

#include <algorithm>

#include "services/estimator/marginalization/marginalize.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {
namespace {

std::set<Key> LeavingKeys(const Leaving& leaving, const Graph& graph) {
  std::set<Key> keys;
  for (const FrameId frame : leaving.frames)
    keys.insert({PoseKey(frame), VelocityKey(frame), BiasesKey(frame)});
  for (const FrameId frame : leaving.motions) keys.insert({VelocityKey(frame), BiasesKey(frame)});
  for (const LandmarkId landmark : leaving.landmarks) keys.insert(LandmarkKey(landmark));
  for (const LandmarkId landmark : leaving.copied) keys.insert(LandmarkKey(landmark));
  std::erase_if(keys, [&](const Key& key) { return !graph.Has(key); });
  return keys;
}

}  // namespace

void Window::Marginalize(const Leaving& leaving) {
  SkipFrames(leaving.skipped);
  const std::set<Key> keys = LeavingKeys(leaving, graph_);
  if (keys.empty()) return;
  const bool discard = settings().marginalization == MarginalizationForm::kDiscard;
  if (!discard) {
    Factors factors;
    for (const Sensor* sensor : sensors())
      sensor->AddFactors(graph_, {&keys, true, leaving.until}, factors);
    MarginalizeIntoPrior(std::move(factors), keys, settings(), graph_);
  }
  for (Sensor* sensor : sensors()) sensor->Forget(leaving, graph_);
  for (const Key& key : keys) {
    if (IsOfFrame(key.kind)) graph_.Erase(key);
  }
  graph_.RemoveFrames(leaving.frames);
  // The method that keeps no prior holds all that is not of a frame where it is.
  if (discard) BeginPrior({{.mean = graph_.StateOf(graph_.newest()).biases}, graph_.calibration()});
}

// Afterwards only the prior can refer to their variables.
void Window::SkipFrames(const std::set<FrameId>& skipped) {
  const std::vector<Frame>& frames = graph_.frames();
  for (size_t i = 0; i + 1 < frames.size(); ++i) {
    if (!skipped.contains(frames[i].id)) continue;
    const auto interval = sensor<Imu>().IntervalInto(frames[i + 1].id);
    for (Sensor* sensor : sensors())
      sensor->Skip(frames[i].id, frames[i + 1].id, interval->samples(), graph_);
  }
  graph_.RemoveFrames(skipped);
}

// The biases are those of the oldest frame that has any. If the settings ask for it, an anchor
// holds the oldest frame's position and yaw, which no sensor observes. Without an IMU, the anchor
// has the tilt too, and that frame's motion is held very loosely.
void Window::BeginPrior(const Belief& belief) {
  constexpr double kAnchorWeight = 1e4;  // A standard deviation of 0.1 mm and 0.1 mrad.
  constexpr double kAnySpeed = 30;       // m/s
  constexpr double kAnyRate = 5;         // rad/s and m/s^2
  const bool inertial = rig().has_imu();
  Prior prior;
  if (settings().gauge_anchor) {
    const Key oldest = PoseKey(graph_.frames().front().id);
    Eigen::MatrixXd anchor = Eigen::MatrixXd::Identity(inertial ? 4 : 6, 6);
    if (inertial)
      anchor.bottomRightCorner<1, 3>() = graph_.PoseOf(oldest).rotation.toRotationMatrix().row(2);
    prior.Append(oldest, graph_.ValueOf(oldest), kAnchorWeight * anchor);
  }
  const auto has_motion = [&](const Frame& frame) { return graph_.HasMotion(frame.id); };
  const FrameId moving = std::ranges::find_if(graph_.frames(), has_motion)->id;
  if (!inertial)
    prior.Append(VelocityKey(moving), graph_.ValueOf(VelocityKey(moving)),
                 Eigen::Matrix3d::Identity() / kAnySpeed);
  prior.Append(BiasesKey(moving), ToValue(belief.biases.mean),
               inertial ? belief.biases.whitening : Matrix6d::Identity() / kAnyRate);
  graph_.SetPrior(std::move(prior), false);
  for (Sensor* sensor : sensors()) sensor->Begin(belief.calibration, graph_);
}

void Window::ReplacePrior(Prior prior, bool first_estimates) {
  // Neither number depends on the order of the variables.
  const auto signature = [&] {
    Factors alone;
    PrependPrior(graph_.prior(), alone);
    return Eigen::Array2d(Problem(alone, graph_.variables()).Cost(),
                          graph_.prior()->jacobian.norm());
  };
  const Eigen::Array2d before = signature();
  graph_.SetPrior(std::move(prior), first_estimates && settings().fej);
  prior_replaced_ |= ((signature() - before).abs() > 1e-9 * (1 + before)).any();
}

}  // namespace otolith::estimator
