#include "services/estimator/estimator.h"

#include <algorithm>
#include <utility>

namespace otolith::estimator {
namespace {

// The nearest IMU sample may stand in for so long, where a shift has moved a frame beyond them.
constexpr Nanoseconds kLongestUncovered = kSecond / 20;

Start StartFrom(const Rig& rig, const EstimatorSettings& settings, const Belief& belief) {
  Start start{rig, settings, WithGivenCalibration(belief, rig, settings)};
  const auto first = belief.calibration.find(ExtrinsicsKey(0));
  if (rig.camera_rotation_unknown && first != belief.calibration.end() && !first->second.held)
    start.rig = WithCameraRotation(rig, AsPose(first->second.mean.data()).rotation);
  return start;
}

// A controller takes a jump of the position for a motion. So a large correction is spread over some
// frames, and what is still owed of it counts as uncertainty.
void LimitCorrection(const NavState& last, const EstimatorSettings& settings, Estimate& estimate) {
  constexpr double kUsualLimit = 1;  // m/s
  const double seconds = ToSeconds(estimate.state.time - last.time);
  if (seconds <= 0 || !(settings.max_correction_mps || settings.automatic())) return;
  Eigen::Vector3d& position = estimate.state.world_from_body.position;
  const Eigen::Vector3d correction = position - last.world_from_body.position -
                                     seconds * (last.velocity + estimate.state.velocity) / 2;
  const double excess =
      correction.norm() - seconds * settings.max_correction_mps.value_or(kUsualLimit);
  if (excess <= 0) return;
  const Eigen::Vector3d owed = excess * correction.normalized();
  position -= owed;
  estimate.covariance.topLeftCorner<3, 3>() += owed * owed.transpose();
  if (estimate.global)
    estimate.global->enu_from_world = estimate.global->enu_from_world * Pose{owed};
}

}  // namespace

Estimator::Estimator(const Rig& rig, const EstimatorSettings& settings, const Belief& belief,
                     const std::optional<Geodetic>& enu_origin)
    : settings_(settings),
      initializer_(StartFrom(rig, settings, belief)),
      fixes_(FromSeconds(settings.max_fix_delay_s), enu_origin),
      belief_(initializer_.start().belief) {
  BeginAligning();
}

Estimator::Estimator(Window window)
    : Estimator(window.rig(), window.settings(), {}, window.sensor<Gnss>().origin()) {
  const Frame& newest = window.graph().newest();
  time_ = newest.time;
  stamp_ = newest.time - window.sensor<Cameras>().ShiftOf(newest.id);
  window.sensor<Imu>().Begin(belief_.calibration, window.graph());
  window.sensor<Cameras>().Begin(belief_.calibration, window.graph());
  window_ = std::move(window);
  aligner_.reset();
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
  const Nanoseconds for_shift = belief_.calibration.contains(kTimeOffsetKey)
                                    ? kLongestUncovered - std::min<Nanoseconds>(shift(), 0)
                                    : 0;
  // Stale frames leave the window behind.
  const Nanoseconds for_stale = window_ ? kSecond : 0;
  return for_readings + for_shift + std::max(HistoryForAligning(), for_stale);
}

std::optional<Estimate> Estimator::Process(
    const TrackedFrame& frame, const ImuBuffer& imu, const std::deque<Reading>& readings,
    const std::function<void(const Estimate&)>& on_estimate) {
  if (window_ && frame.time == stamp_)
    window_->sensor<Cameras>().Recognize(frame, window_->graph());
  if (stamp_ && frame.time <= *stamp_) return std::nullopt;

  const bool stale = frame.stale || IsLate(frame, imu);
  last_stale_ = stale ? std::optional(frame.time) : std::nullopt;
  std::optional<Estimate> estimate;
  const auto give = [&] {
    if (estimate || !window_ || !WhyLost(*window_).empty()) return;
    estimate = EstimateOf(*window_);
    if (stale) estimate = Predicted(frame.time, imu);
    if (served_) LimitCorrection(*served_, settings_, *estimate);
    estimate->provisional = IsOffsetInDoubt();
    served_ = estimate->state;
    estimate->stamp = frame.stamp.value_or(frame.time);
    if (on_estimate) on_estimate(*estimate);
  };
  if (stale) {
    give();
  } else {
    if (std::exchange(replay_due_, false)) Replay({imu, readings});
    Step(frame, {imu, readings}, give);
    Align(frame, imu);
  }
  return estimate && estimate->provisional ? std::nullopt : estimate;
}

Estimate Estimator::Predicted(Nanoseconds stamp, const ImuBuffer& imu) const {
  Estimate estimate = EstimateOf(window_.value());
  const Nanoseconds last = estimate.state.time;
  const Preintegration interval(imu.Between(last, last + stamp - stamp_.value()),
                                estimate.state.biases, estimate.model);
  estimate.covariance = interval.PredictCovariance(estimate.state, estimate.covariance);
  estimate.state = interval.Predict(estimate.state);
  return estimate;
}

// A driver that had no new image for one frame may send that frame's image with the next.
bool Estimator::IsLate(const TrackedFrame& frame, const ImuBuffer& imu) const {
  if (!window_ || !last_stale_) return false;
  const auto misfit_at = [&](Nanoseconds stamp) {
    return window_->sensor<Cameras>().MisfitPx(frame, Predicted(stamp, imu).state.world_from_body,
                                               window_->graph());
  };
  const std::optional<double> own = misfit_at(frame.time);
  return own && misfit_at(*last_stale_) < *own / 2;
}

void Estimator::Step(const TrackedFrame& frame, const Input& input,
                     const std::function<void()>& give) {
  if (const Nanoseconds time = frame.time + shift();
      !window_ && !input.imu.empty() &&
      time < std::max<Nanoseconds>(input.imu.samples().front().time - kLongestUncovered, 0))
    return;
  const FrameData data = Gather(frame, input);
  advisor_.Note(data);
  if (last_good_) last_good_->Follow(data);
  if (window_) {
    window_->Add(data, give);
    ReconsiderTravelAxis(data);
    if (initializer_.can_improve()) ImproveStart(data);
  } else {
    Initialize(data);
  }
  if (!window_) return;
  if (give) give();
  if (std::string why = WhyLost(*window_); !why.empty()) {
    Lose(std::move(why));
  } else if (!window_->contradicted()) {
    Remember();
  } else if (!aligner_) {
    BeginAligning();
  }
}

void Estimator::ReplacePrior(Prior prior, bool first_estimates) {
  window_.value().ReplacePrior(std::move(prior), first_estimates);
  initializer_.GiveUpImproving();  // Or that prior would be thrown away with its window.
}

void Estimator::Report(v1::Status& status) {
  fixes_.Report(status);
  if (!window_) return;
  for (Sensor* sensor : window_->sensors()) sensor->Report(status);
}

FrameData Estimator::Gather(const TrackedFrame& frame, const Input& input) {
  const ImuBuffer& imu = input.imu;
  const std::deque<Reading>& readings = input.readings;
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
  early_poses_.clear();
  moving_since_.reset();
  if (!WhyLost(*window_).empty()) {
    window_.reset();  // It was never served, and so ends no epoch.
    initializer_ = Initializer(initializer_.start());
  } else if (last_good_) {
    last_good_->Place(*window_);
  }
}

// The new window takes over the old one's world at its own first frame, which is mostly still at
// rest. If none comes soon, the old one has learnt more than a new one would know.
void Estimator::ImproveStart(const FrameData& data) {
  constexpr Nanoseconds kLongestStart = 5 * kSecond;
  constexpr Nanoseconds kPatience = 10 * kSecond;
  constexpr double kAway = 0.1;  // m, within that time.
  const Graph& graph = window_.value().graph();
  const Pose& pose = early_poses_[data.time()] = graph.WorldFromBody(graph.newest().id);
  early_poses_.erase(early_poses_.begin(), early_poses_.lower_bound(data.time() - kLongestStart));
  if (!moving_since_ && (pose.position - early_poses_.begin()->second.position).norm() > kAway)
    moving_since_ = data.time();
  if (moving_since_ && data.time() - *moving_since_ > kPatience)
    return initializer_.GiveUpImproving();

  std::optional<Window> better = initializer_.Add(data);
  if (!better) return;
  const Frame first = better->graph().frames().front();
  const Pose first_from_newest = Inverse(better->graph().WorldFromBody(first.id)) *
                                 better->graph().WorldFromBody(better->graph().newest().id);
  better->Settle();
  if (!WhyLost(*better).empty()) return;
  better->MoveWorld(early_poses_.lower_bound(first.time)->second * first_from_newest);
  better->SetPlacement(window_->placement());
  window_ = std::move(better);
}

// A window that rests on an assumed axis gives way to a better one, at the same local pose.
void Estimator::ReconsiderTravelAxis(const FrameData& data) {
  const Window& window = window_.value();
  const std::optional<TravelAxis>& axis = window.sensor<Gnss>().travel_axis();
  if (!axis || !WhyLost(window).empty()) return;
  auto [better, refuted] = initializer_.without_cameras().Reconsider(data, *axis);
  if (refuted) {
    Lose("it stopped moving forward, which its heading rested on");
    loss_advice_ = "the rig moves sideways; accelerate or turn briskly at the start, or add an INS";
  } else if (better) {
    better->Settle();
    if (!WhyLost(*better).empty()) return;
    LastGood(EstimateOf(window)).Place(*better);
    better->sensor<Gnss>().ForgetCounts();
    window_ = std::move(better);
  }
}

void Estimator::Remember() {
  const Estimate estimate = EstimateOf(window_.value());
  last_good_.emplace(estimate);
  belief_ = {{.mean = estimate.state.biases}, window_.value().graph().calibration()};
}

void Estimator::Lose(std::string why) {
  served_.reset();
  last_loss_ = std::move(why);
  loss_advice_ = advisor_.Advise(window_.value());
  Start start = StartFrom(window_.value().rig(), settings_, belief_);
  for (const auto& [key, guess] : belief_.calibration) {
    if (!guess.held) start.belief.calibration.try_emplace(key, guess);
  }
  initializer_ = Initializer(std::move(start));
  window_.reset();
  if (!aligner_) BeginAligning();
}

}  // namespace otolith::estimator
