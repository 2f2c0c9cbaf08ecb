#include "services/estimator/estimator.h"

#include <algorithm>
#include <utility>

#include "services/estimator/graph/gauge.h"
#include "services/estimator/initialization/camera_rotation.h"
#include "services/estimator/sensors/camera/landmarks.h"
#include "services/estimator/solver/problem.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {
namespace {

Start StartFrom(const Rig& rig, const EstimatorSettings& settings, const Belief& belief) {
  Start start{rig, settings, {belief.biases, GivenCalibration(rig, settings)}};
  for (auto& [key, guess] : start.belief.calibration) {
    if (belief.calibration.contains(key)) guess = belief.calibration.at(key);
  }
  const auto left = belief.calibration.find(ExtrinsicsKey(kLeft));
  if (rig.camera_rotation_unknown && left != belief.calibration.end()) {
    start.rig = WithCameraRotation(rig, AsPose(left->second.mean.data()).rotation);
  }
  return start;
}

}  // namespace

Estimator::Estimator(const Rig& rig, const EstimatorSettings& settings, const Belief& belief,
                     const std::optional<Geodetic>& enu_origin)
    : settings_(settings),
      initializer_(StartFrom(rig, settings, belief)),
      fixes_(WorkingModel(rig, settings), FromSeconds(settings.max_fix_delay_s), enu_origin),
      belief_(initializer_.start().belief) {}

Estimator::Estimator(Window window, const EstimatorSettings& settings)
    : Estimator(window.rig, settings, {}, window.georeference.origin) {
  time_ = window.newest().time;
  stamp_ = window.newest().time - window.newest().shift;
  BeginCalibration(belief_.calibration, window);
  window_ = std::move(window);
  Remember();
}

Nanoseconds Estimator::shift() const {
  const auto offset = belief_.calibration.find(kTimeOffsetKey);
  if (offset == belief_.calibration.end()) return 0;
  const double limit = ToSeconds(kMaxFrameShift);
  return FromSeconds(
      std::clamp(offset->second.mean[0] - initializer_.start().rig.time_offset_s, -limit, limit));
}

Nanoseconds Estimator::imu_history() const {
  const Nanoseconds for_fixes =
      initializer_.start().rig.has_fixes() ? FromSeconds(settings_.max_fix_delay_s) : 0;
  return for_fixes + (belief_.calibration.contains(kTimeOffsetKey) ? kMaxFrameShift : 0);
}

std::optional<Estimate> Estimator::Process(
    const TrackedFrame& frame, const ImuBuffer& imu, std::span<const Fix> fixes,
    const std::function<void(const Estimate&)>& on_estimate) {
  if (window_ && frame.time == stamp_) RecognizeTracks(frame, *window_);
  if (stamp_ && frame.time <= *stamp_) return std::nullopt;

  const FrameData data = Gather(frame, imu, fixes);
  EstimatorSettings for_now = settings_;
  if (std::exchange(prior_changed_, false)) for_now.solve_period_s = 0;
  std::optional<Estimate> estimate;
  const auto give = [&] {
    if (estimate || !WhyLost(*window_, settings_).empty()) return;
    window_->georeference.origin = fixes_.origin();
    estimate = EstimateOf(*window_, settings_);
    if (on_estimate) on_estimate(*estimate);
  };
  window_ ? AddFrame(data, for_now, *window_, give) : Initialize(data);
  if (!window_) return std::nullopt;
  give();
  if (std::string why = WhyLost(*window_, settings_); !why.empty()) {
    Lose(std::move(why));
  } else if (window_->uncontradicted_time == data.time()) {
    Remember();
  }
  return estimate;
}

void Estimator::ReplacePrior(Prior prior, bool first_estimates) {
  Window& window = window_.value();
  // Neither number depends on the order of the variables.
  const auto signature = [&] {
    Factors alone;
    alone.push_back(std::make_unique<PriorFactor>(window.prior));
    return Eigen::Array2d(Problem(alone, window.variables).Cost(), window.prior->jacobian.norm());
  };
  const Eigen::Array2d before = signature();
  window.SetPrior(std::move(prior), first_estimates && settings_.fej);
  prior_changed_ |= ((signature() - before).abs() > 1e-9 * (1 + before)).any();
}

FixTally Estimator::fix_tally() const {
  const FixTally now = window_ ? window_->georeference.tally : FixTally{};
  return {earlier_tally_.used + now.used,
          earlier_tally_.rejected + now.rejected + fixes_.too_late()};
}

FrameData Estimator::Gather(const TrackedFrame& frame, const ImuBuffer& imu,
                            std::span<const Fix> fixes) {
  Nanoseconds time = frame.time + shift();
  // However the offset's estimate jumps, time goes on.
  if (time_ && stamp_) time = std::max(time, *time_ + (frame.time - *stamp_ + 1) / 2);
  const auto after = [&](Nanoseconds received) {
    return std::ranges::upper_bound(fixes, received, {}, &Fix::received);
  };
  const std::span received(time_ ? after(*time_) : fixes.begin(), after(time));

  FrameData data{{time, frame.tracks},
                 time - frame.time,
                 imu.Between(time_.value_or(time), time),
                 fixes_.Convert(received, time, imu, belief_.biases.mean)};
  stamp_ = frame.time;
  time_ = time;
  return data;
}

void Estimator::Initialize(const FrameData& data) {
  window_ = initializer_.Add(data);
  if (!window_) return;
  Settle(settings_, *window_);
  if (!WhyLost(*window_, settings_).empty()) {
    window_.reset();  // It was never served, and so ends no epoch.
    initializer_ = Initializer(initializer_.start());
  } else if (last_good_pose_) {
    MoveWorld(*last_good_pose_, *window_);
  }
}

void Estimator::Remember() {
  const Window& window = window_.value();
  const NavState state = window.StateOf(window.newest());
  last_good_pose_ = state.world_from_body;
  belief_ = {{.mean = state.biases}, CalibrationOf(window)};
}

void Estimator::Lose(std::string why) {
  const Window& window = window_.value();
  earlier_tally_.used += window.georeference.tally.used;
  earlier_tally_.rejected += window.georeference.tally.rejected;
  ++losses_;
  last_loss_ = std::move(why);
  initializer_ = Initializer({window.rig, settings_, belief_});
  window_.reset();
}

}  // namespace otolith::estimator
