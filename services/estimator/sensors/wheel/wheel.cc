#include "services/estimator/sensors/wheel/wheel.h"

#include <algorithm>

#include "services/estimator/marginalization/marginalize.h"
#include "services/estimator/sensors/gnss/fix_factor.h"

namespace otolith::estimator {
namespace {

// Over so short a time, the mean of a velocity is its value in the middle to a few mm/s.
constexpr Nanoseconds kLongestMean = kSecond / 10;
// The IMU's error in taking a state back is not independent of its own factor's, so it stays small.
constexpr double kLongestRewind = 0.5;  // s
// The wheelbase that a turn rate rests on is only roughly known, and skid steering lengthens it.
constexpr double kTurnScaleSigma = 0.3;
constexpr double kTellingSpeed = 0.05;         // m/s. Below it, noise would pass for distance.
constexpr double kRevealingSpeedChange = 0.1;  // m/s, among the measurements in the window.

// Slip dies away, so once it has begun, the wheels must pass this part of the gate.
constexpr double kGateAfterSlip = 0.7;
// If they disagree for longer than this, by no more than this factor, it is their scale that is
// wrong. Beyond the factor they spin or drag.
constexpr Nanoseconds kLongestSlip = 5 * kSecond;
constexpr double kMostScaleError = 2;
constexpr double kRescaledSigma = 0.2;

double SpeedOf(const WheelSample& sample) {
  return std::hypot(sample.vx, sample.vy.value_or(0), sample.vz.value_or(0));
}

double ChangeOfVelocity(const WheelSample& a, const WheelSample& b) {
  return std::hypot(b.vx - a.vx, b.vy.value_or(0) - a.vy.value_or(0),
                    b.vz.value_or(0) - a.vz.value_or(0));
}

// A part that some of the samples lack is the mean of the others.
WheelSample MeanSample(std::span<const WheelSample> samples) {
  WheelSample mean{samples.front().time};
  for (const WheelSample& sample : samples) {
    mean.time += (sample.time - samples.front().time) / std::ssize(samples);
    mean.vx += sample.vx / static_cast<double>(samples.size());
  }
  for (const auto part : {&WheelSample::vy, &WheelSample::vz, &WheelSample::wz}) {
    double sum = 0;
    int count = 0;
    for (const WheelSample& sample : samples) {
      sum += (sample.*part).value_or(0);
      count += sample.*part ? 1 : 0;
    }
    if (count > 0) mean.*part = sum / count;
  }
  return mean;
}

}  // namespace

Wheel::Wheel(const Rig& rig, const EstimatorSettings& settings)
    : AidingSensor(rig, settings),
      first_scale_{{1, 1}, Eigen::Vector2d(settings.wheel_scale_sigma, kTurnScaleSigma)},
      has_stereo_(!FindStereoPairs(rig.cameras).empty()) {}

std::optional<double> Wheel::PathLength(const Graph& graph) const {
  const Frame& first = graph.frames().front();
  double distance = 0;
  double seconds = 0;
  for (const Held<WheelMeasurement>& held : held_) {
    if (held.frame == first.id) continue;
    distance += SpeedOf(held.measurement.mean) * ToSeconds(held.measurement.duration);
    seconds += ToSeconds(held.measurement.duration);
  }
  if (distance <= kTellingSpeed * seconds) return std::nullopt;
  return distance / seconds * ToSeconds(graph.newest().time - first.time);
}

void Wheel::Begin(const CalibrationBelief& belief, Graph& graph) {
  if (belief.contains(kWheelScaleKey)) first_scale_ = belief.at(kWheelScaleKey);
  if (graph.Has(kWheelScaleKey)) graph.Calibrate({{kWheelScaleKey, first_scale_}});
}

void Wheel::Observe(const FrameData& data, Graph& graph) {
  std::vector<WheelSample> samples;
  for (const Reading& reading : data.readings) {
    if (const auto* sample = std::get_if<WheelSample>(&reading)) samples.push_back(*sample);
  }
  if (data.time() == data.since) return;
  for (auto first = samples.begin(); first != samples.end();) {
    const auto end = std::ranges::lower_bound(first, samples.end(), first->time + kLongestMean, {},
                                              &WheelSample::time);
    const WheelSample mean = MeanSample(std::span(first, end));
    const Nanoseconds share = (data.time() - data.since) / std::ssize(samples) * (end - first);
    held_.push_back({{mean, std::clamp<Nanoseconds>(share, 1, kLongestMean),
                      MeanOf(data.imu.Between(first->time, std::prev(end)->time)).gyro},
                     Since(mean.time, data, graph),
                     graph.newest().id});
    first = end;
  }
}

bool Wheel::WantsKeyframe(const Frame& last_keyframe, const Graph& /*graph*/) const {
  return std::ranges::any_of(held_, [&](const Held<WheelMeasurement>& held) {
    return held.frame > last_keyframe.id && held.admitted && held.since->seconds() > kLongestRewind;
  });
}

// Without a stereo pair or fixes, only a change of speed shows the scale. In a steady drive the
// tracks' small lasting errors would drag it away.
void Wheel::PrepareSolve(const Imu& /*imu*/, Graph& graph, Prior& hold) {
  if (held_.empty()) return;
  graph.Calibrate({{kWheelScaleKey, first_scale_}});
  if (has_stereo_ || graph.Has(kGeoreferenceKey)) return;
  double change = 0;
  for (const Held<WheelMeasurement>& held : held_) {
    if (held.admitted)
      change =
          std::max(change, ChangeOfVelocity(held_.front().measurement.mean, held.measurement.mean));
  }
  if (change < kRevealingSpeedChange)
    hold.Append(kWheelScaleKey, graph.ValueOf(kWheelScaleKey),
                Eigen::RowVector2d(kHoldingStiffness, 0));
}

void Wheel::AddFactors(const Graph& /*graph*/, Selection selection, Factors& factors) const {
  for (size_t i = 0; i < held_.size(); i += RunFrom(i).size()) {
    if (held_[i].admitted && selection.Has(VelocityKey(held_[i].frame)))
      factors.push_back(
          std::make_unique<WheelFactor>(RunFrom(i), rig().body_from_wheel.value(), settings()));
  }
}

// What passes is first solved with the next frame. The wheels say too little that is new to pay for
// a solve of their own, and so the pose does not jump for them.
Fusion Wheel::Fuse(const Solution& solution, Graph& graph) {
  Fusion fusion;
  std::optional<WheelMeasurement> last_rejected;
  for (size_t i = 0; i < held_.size();) {
    const std::span run = std::span(held_).subspan(i, RunFrom(i).size());
    i += run.size();
    if (run[0].admitted) continue;
    const WheelFactor factor(run, rig().body_from_wheel.value(), settings());
    const bool passes = solution.NormalizedInnovation(factor, graph) <=
                        settings().wheel_gate * (slipping_since_ ? kGateAfterSlip : 1);
    for (Held<WheelMeasurement>& held : run) held.admitted = passes;
    (passes ? used_ : rejected_) += run.size();
    fusion.confirms |= passes;
    if (passes) {
      slipping_since_.reset();
    } else {
      slipping_since_ = slipping_since_.value_or(run[0].measurement.mean.time);
      last_rejected = run.back().measurement;
    }
  }
  std::erase_if(held_, [](const Held<WheelMeasurement>& held) { return !held.admitted; });
  if (last_rejected && slipping_since_ &&
      last_rejected->mean.time - *slipping_since_ > kLongestSlip)
    Rescale(*last_rejected, graph);
  return fusion;
}

std::span<const Held<WheelMeasurement>> Wheel::RunFrom(size_t first) const {
  const std::span rest = std::span(held_).subspan(first);
  return {rest.begin(), std::ranges::find_if(rest, [&](const Held<WheelMeasurement>& held) {
            return held.frame != rest[0].frame || held.admitted != rest[0].admitted;
          })};
}

// Forgets the scale, and begins it again at what the odometry says.
void Wheel::Rescale(const WheelMeasurement& rejected, Graph& graph) {
  const NavState state = graph.StateOf(graph.newest());
  const Eigen::Vector3d swing =
      (rejected.gyro - state.biases.head<3>()).cross(rig().body_from_wheel.value().position);
  const double speed = (state.velocity + state.world_from_body.rotation * swing).norm();
  const double scale = SpeedOf(rejected.mean) / speed;
  if (speed < kTellingSpeed || scale > kMostScaleError || scale < 1 / kMostScaleError) return;
  held_.clear();
  slipping_since_.reset();
  MarginalizeIntoPrior({}, {kWheelScaleKey}, settings(), graph);
  graph.Calibrate(
      {{kWheelScaleKey, {{scale, scale}, Eigen::Vector2d(kRescaledSigma, kTurnScaleSigma)}}});
}

}  // namespace otolith::estimator
