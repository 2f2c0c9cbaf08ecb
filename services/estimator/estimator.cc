#include "services/estimator/estimator.h"

#include <algorithm>
#include <utility>

namespace otolith::estimator {
namespace {

Start StartFrom(const Rig& rig, const EstimatorSettings& settings, const Belief& belief) {
  Start start{
      rig, settings, {belief.biases, WithGivenCalibration(belief.calibration, rig, settings)}};
  const auto first = belief.calibration.find(ExtrinsicsKey(0));
  if (rig.camera_rotation_unknown && first != belief.calibration.end())
    start.rig = WithCameraRotation(rig, AsPose(first->second.mean.data()).rotation);
  return start;
}

}  // namespace

Estimator::Estimator(const Rig& rig, const EstimatorSettings& settings, const Belief& belief,
                     const std::optional<Geodetic>& enu_origin)
    : settings_(settings),
      initializer_(StartFrom(rig, settings, belief)),
      fixes_(FromSeconds(settings.max_fix_delay_s), enu_origin),
      belief_(initializer_.start().belief) {}

Estimator::Estimator(Window window)
    : Estimator(window.rig(), window.settings(), {}, window.sensor<Gnss>().origin()) {
  const Frame& newest = window.graph().newest();
  time_ = newest.time;
  stamp_ = newest.time - window.sensor<Cameras>().ShiftOf(newest.id);
  window.sensor<Cameras>().Begin(belief_.calibration, window.graph());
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
  const Nanoseconds for_readings =
      initializer_.start().rig.has_readings() ? FromSeconds(settings_.max_fix_delay_s) : 0;
  return for_readings + (belief_.calibration.contains(kTimeOffsetKey) ? kMaxFrameShift : 0);
}

std::optional<Estimate> Estimator::Process(
    const TrackedFrame& frame, const ImuBuffer& imu, const std::deque<Reading>& readings,
    const std::function<void(const Estimate&)>& on_estimate) {
  if (window_ && frame.time == stamp_)
    window_->sensor<Cameras>().Recognize(frame, window_->graph());
  if (stamp_ && frame.time <= *stamp_) return std::nullopt;

  const FrameData data = Gather(frame, imu, readings);
  std::optional<Estimate> estimate;
  const auto give = [&] {
    if (estimate || !WhyLost(*window_).empty()) return;
    estimate = EstimateOf(*window_);
    if (on_estimate) on_estimate(*estimate);
  };
  window_ ? window_->Add(data, give) : Initialize(data);
  if (!window_) return std::nullopt;
  give();
  if (std::string why = WhyLost(*window_); !why.empty()) {
    Lose(std::move(why));
  } else if (!window_->contradicted()) {
    Remember();
  }
  return estimate;
}

void Estimator::ReplacePrior(Prior prior, bool first_estimates) {
  window_.value().ReplacePrior(std::move(prior), first_estimates);
}

void Estimator::Report(v1::Status& status) {
  fixes_.Report(status);
  if (!window_) return;
  for (Sensor* sensor : window_->sensors()) sensor->Report(status);
}

FrameData Estimator::Gather(const TrackedFrame& frame, const ImuBuffer& imu,
                            const std::deque<Reading>& readings) {
  Nanoseconds time = frame.time + shift();
  // However the offset's estimate jumps, time goes on.
  if (time_ && stamp_) time = std::max(time, *time_ + (frame.time - *stamp_ + 1) / 2);
  const auto after = [&](Nanoseconds received) {
    return std::ranges::upper_bound(readings, received, {}, ReceivedAt);
  };
  FrameData data{.tracks = {time, frame.tracks},
                 .shift = time - frame.time,
                 .since = time_.value_or(time),
                 .readings = {time_ ? after(*time_) : readings.begin(), after(time)}};
  fixes_.Screen(data);

  // After a pause, the readings from its beginning are too far back to be tied to this frame.
  Nanoseconds oldest = time - FromSeconds(settings_.max_fix_delay_s) - kSecond;
  if (!imu.empty()) oldest = std::max(oldest, imu.samples().front().time);
  std::erase_if(data.readings,
                [&](const Reading& one) { return TimeOf(one) < oldest || TimeOf(one) > time; });
  Nanoseconds begin = data.since;
  for (const Reading& reading : data.readings) begin = std::min(begin, TimeOf(reading));
  const std::vector<ImuSample> samples = imu.Between(begin, time);
  data.imu = ImuBuffer({samples.begin(), samples.end()}, {});
  stamp_ = frame.time;
  time_ = time;
  return data;
}

void Estimator::Initialize(const FrameData& data) {
  window_ = initializer_.Add(data);
  if (!window_) return;
  window_->Settle();
  if (!WhyLost(*window_).empty()) {
    window_.reset();  // It was never served, and so ends no epoch.
    initializer_ = Initializer(initializer_.start());
  } else if (last_good_pose_) {
    window_->MoveWorld(*last_good_pose_);
  }
}

void Estimator::Remember() {
  const Graph& graph = window_.value().graph();
  const NavState state = graph.StateOf(graph.newest());
  last_good_pose_ = state.world_from_body;
  belief_ = {{.mean = state.biases}, graph.calibration()};
}

void Estimator::Lose(std::string why) {
  last_loss_ = std::move(why);
  initializer_ = Initializer({window_.value().rig(), settings_, belief_});
  window_.reset();
}

}  // namespace otolith::estimator
