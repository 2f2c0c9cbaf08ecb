#include "services/estimator/sensors/imu/imu.h"

#include <algorithm>

#include "services/estimator/sensors/imu/imu_factor.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

// Standing still. The first two are several times the noise of a MEMS IMU's mean, which vibration
// does not shift. An IMU reads the same in a steady cruise, so the speed must be near zero too.
constexpr double kStillTurnRate = 0.01;     // rad/s
constexpr double kStillAcceleration = 0.1;  // m/s^2
constexpr double kStillSpeed = 0.02;        // m/s, to which two standard deviations are added
constexpr double kMostStillSpeed = 0.15;    // m/s, however wide the covariance is
// Long enough to average vibration out. A gap of half as long hides too much of it.
constexpr Nanoseconds kRecentSpan = kSecond / 5;

// Skipped frames join their intervals, which must not grow without end while the body stands.
constexpr double kLongestInterval = 10;  // s
// The first-order correction is exact for the accelerometer's bias alone. Its error goes with the
// angle by which the gyro's has changed the interval.
constexpr double kMostCorrection = 1e-3;  // rad
constexpr double kMostAxesCorrection = 1e-3;

}  // namespace

ImuSample MeanOf(std::span<const ImuSample> samples) {
  ImuSample mean;
  for (const ImuSample& sample : samples) {
    mean.gyro += sample.gyro / samples.size();
    mean.accel += sample.accel / samples.size();
  }
  return mean;
}

void Refresh(const Graph& graph, FrameId frame, std::shared_ptr<const Preintegration>& interval) {
  const Biases biases(graph.ValueOf(BiasesKey(frame)).data());
  const ImuModel model = WithAxesOf(graph, interval->model());
  const ImuAxes& before = interval->model().axes;
  if ((biases - interval->biases()).head<3>().norm() * interval->seconds() < kMostCorrection &&
      (model.axes.gyro - before.gyro).norm() + (model.axes.accel - before.accel).norm() <
          kMostAxesCorrection)
    return;
  interval = std::make_shared<Preintegration>(interval->samples(), biases, model);
}

ImuModel Imu::Model(const Graph& graph) const {
  ImuModel model = WithAxesOf(graph, noise_.model());
  if (const auto newest = IntervalInto(graph.newest().id)) {
    const ImuSample& last = newest->samples().back();
    if (last.gyro_density > 0) model.noise.gyro_density = last.gyro_density;
    if (last.accel_density > 0) model.noise.accel_density = last.accel_density;
  }
  return model;
}

double Imu::HiddenTiltSigma(const Graph& graph) const {
  const std::vector<Frame>& frames = graph.frames();
  double turned = 0;
  for (size_t i = 1; i < frames.size(); ++i) {
    turned += graph.WorldFromBody(frames[i].id)
                  .rotation.angularDistance(graph.WorldFromBody(frames[i - 1].id).rotation);
  }
  const double seconds = ToSeconds(frames.back().time - frames.front().time);
  return noise_.HiddenTiltSigma(seconds > 0 ? turned / seconds : 0);
}

std::shared_ptr<const Preintegration> Imu::IntervalInto(FrameId frame) const {
  return intervals_.contains(frame) ? intervals_.at(frame).samples : nullptr;
}

PredictionSigma Imu::SigmaOfPrediction(const Graph& graph) const {
  const Preintegration& interval = *intervals_.at(graph.newest().id).samples;
  const auto sigma = [&](int row, int rate_row) {
    return std::sqrt(interval.covariance().diagonal().segment<3>(row).maxCoeff() +
                     std::pow(interval.seconds(), 2) *
                         graph.covariance().diagonal().segment<3>(rate_row).maxCoeff());
  };
  return {sigma(kRotationRow, kBiasRow), sigma(kPositionRow, kVelocityRow)};
}

std::vector<ImuSample> Imu::RecentSamples(const Graph& graph) const {
  const Nanoseconds since = graph.newest().time - kRecentSpan;
  std::vector<ImuSample> recent;
  for (const auto& [frame, interval] : intervals_) {
    const std::vector<ImuSample>& samples = interval.samples->samples();
    recent.insert(
        recent.end(),
        std::ranges::lower_bound(samples.begin() + 1, samples.end(), since, {}, &ImuSample::time),
        samples.end());
  }
  return recent;
}

void Imu::DetectZeroVelocity(Graph& graph) {
  const std::vector<ImuSample> samples = RecentSamples(graph);
  const auto doubtful = [](const ImuSample& sample) {
    return sample.gap > kRecentSpan / 2 || sample.clipped != 0;
  };
  if (noise_.model().blank || std::ranges::any_of(samples, doubtful)) return;

  const NavState state = graph.StateOf(graph.newest());
  const ImuSample mean = Model(graph).axes.Corrected(MeanOf(samples));
  const Eigen::Vector3d acceleration =
      state.world_from_body.rotation * (mean.accel - state.biases.tail<3>()) + GravityInWorld();
  const double speed_sigma =
      std::sqrt(graph.covariance().diagonal().segment<3>(kVelocityRow).maxCoeff());
  const bool still =
      (mean.gyro - state.biases.head<3>()).norm() < kStillTurnRate &&
      acceleration.norm() < kStillAcceleration &&
      state.velocity.norm() < std::min(kStillSpeed + 2 * speed_sigma, kMostStillSpeed);
  // Joined to one in motion, the interval would be still no more.
  if (still && !StoodStillBefore(graph.previous().id)) graph.MakeKeyframe(graph.previous().id);
  intervals_.at(graph.newest().id).zero_velocity = still;
}

void Imu::Observe(const FrameData& data, Graph& graph) {
  if (graph.frames().size() < 2) return;
  const Biases biases = graph.StateOf(graph.newest()).biases;
  std::vector<ImuSample> samples = data.Interval();
  noise_.Mark(RecentSamples(graph), samples);
  intervals_[graph.newest().id] = {
      graph.previous().id,
      std::make_shared<Preintegration>(samples, biases, WithAxesOf(graph, noise_.model()))};
}

bool Imu::WantsKeyframe(const Frame& last_keyframe, const Graph& /*graph*/) const {
  return std::any_of(
      intervals_.upper_bound(last_keyframe.id), intervals_.end(),
      [](const auto& entry) { return entry.second.samples->seconds() > kLongestInterval; });
}

void Imu::AddFactors(const Graph& graph, Selection selection, Factors& factors) const {
  const bool with_axes =
      selection.Varies(kGyroAxesKey, graph) || selection.Varies(kAccelAxesKey, graph);
  for (const auto& [to, interval] : intervals_) {
    if (!selection.Has(VelocityKey(interval.from)) && !selection.Has(VelocityKey(to))) continue;
    factors.push_back(std::make_unique<ImuFactor>(interval.from, to, interval.samples, with_axes));
    if (interval.zero_velocity)
      factors.push_back(std::make_unique<ZeroVelocityFactor>(interval.from, to));
  }
}

void Imu::NoteSolution(const Solution& solution, const Graph& graph) {
  std::vector<ImuFactor> factors;
  for (const auto& [to, interval] : intervals_) {
    if (!interval.zero_velocity)
      factors.emplace_back(interval.from, to, interval.samples, graph.Has(kGyroAxesKey));
  }
  noise_.Learn(factors, solution, graph);
}

Verdict Imu::Judge(const Graph& graph, bool /*was_contradicted*/) const {
  if (IsFaulty(graph.newest().id, graph)) return Verdict::kContradicts;
  return StoodStillBefore(graph.newest().id) ? Verdict::kConfirms : Verdict::kSilent;
}

void Imu::Reintegrate(const Graph& graph) {
  for (auto& [to, interval] : intervals_) Refresh(graph, interval.from, interval.samples);
}

void Imu::Skip(FrameId frame, FrameId next, std::span<const ImuSample> interval, Graph& /*graph*/) {
  const Interval first = intervals_.extract(frame).mapped();
  intervals_[next] = {first.from, Extended(*first.samples, interval),
                      first.zero_velocity && StoodStillBefore(next)};
}

void Imu::Forget(const Leaving& leaving, Graph& /*graph*/) {
  std::erase_if(intervals_, [&](const auto& entry) {
    return leaving.TakesMotionOf(entry.first) || leaving.TakesMotionOf(entry.second.from);
  });
}

void Imu::Save(const Graph& /*graph*/, v1::PriorFile& file) const {
  for (const auto& [to, interval] : intervals_) {
    v1::SavedFrame& saved = SavedFrameOf(to, file);
    *saved.mutable_inertial() = IntervalMessage(*interval.samples);
    saved.set_resting(interval.zero_velocity);
  }
  noise_.Save(*file.mutable_window());
}

void Imu::Load(const v1::PriorFile& file, Graph& graph) {
  noise_.Load(file.window());
  const v1::SavedFrame* before = nullptr;
  for (const v1::SavedFrame& saved : file.window().frames()) {
    if (before != nullptr && graph.HasMotion(before->id())) {
      intervals_[saved.id()] = {
          before->id(),
          ReadInterval(saved.inertial(), before->timestamp_ns(), saved, noise_.model()),
          saved.resting()};
    } else {
      Require(!saved.has_inertial(), "frame {} has IMU samples from nowhere", saved.id());
    }
    before = &saved;
  }
}

bool Imu::HasFault(const Graph& graph) const {
  return std::ranges::any_of(intervals_,
                             [&](const auto& entry) { return IsFaulty(entry.first, graph); });
}

bool Imu::IsFaulty(FrameId to, const Graph& graph) const {
  constexpr double kFaultyTurnRate = 0.7;    // rad/s
  constexpr double kFaultyAcceleration = 5;  // m/s^2
  constexpr double kFaultySigmas = 20;       // A gap or a clipped reading is no fault.
  if (!Estimates({})) return false;
  const Interval& interval = intervals_.at(to);
  const Preintegration& samples = *interval.samples;
  const auto state_of = [&](FrameId id) { return graph.StateOf({id}); };
  const NavState predicted = samples.Predict(state_of(interval.from));
  const auto exceeds = [&](double miss, double rate, int row) {
    return miss >
           std::max(rate * samples.seconds(),
                    kFaultySigmas * std::sqrt(samples.covariance().block<3, 3>(row, row).trace()));
  };
  return exceeds(predicted.world_from_body.rotation.angularDistance(
                     state_of(to).world_from_body.rotation),
                 kFaultyTurnRate, kRotationRow) ||
         exceeds((predicted.velocity - state_of(to).velocity).norm(), kFaultyAcceleration,
                 kVelocityRow);
}

bool Imu::StoodStillBefore(FrameId frame) const {
  return intervals_.contains(frame) && intervals_.at(frame).zero_velocity;
}

}  // namespace otolith::estimator
