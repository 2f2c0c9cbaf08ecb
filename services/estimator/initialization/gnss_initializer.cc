#include "services/estimator/initialization/gnss_initializer.h"

#include <fmt/core.h>

#include <algorithm>

#include "services/estimator/graph/gauge.h"
#include "services/estimator/sensors/gnss/georeference_fit.h"
#include "services/estimator/sensors/imu/imu.h"
#include "services/estimator/solver/solver.h"
#include "services/estimator/window/sliding_window.h"

namespace otolith::estimator {
namespace {

// The last one that the frame has, or null.
const Measurement* PositionIn(const FrameData& data) {
  const Measurement* last = nullptr;
  for (const auto& [measurement, since] : data.measurements) {
    if (measurement.quantity == Quantity::kPosition) last = &measurement;
  }
  return last;
}

Eigen::Quaterniond NewestAttitude(const Window& window) {
  return window.WorldFromBody(window.newest().id).rotation;
}

// Removes the measurements that miss by more than `gate`, and returns how many.
int DropMisfits(double gate, Window& window) {
  int dropped = 0;
  for (Frame& frame : window.frames) {
    dropped += static_cast<int>(std::erase_if(frame.measurements, [&](const HeldMeasurement& held) {
      Factors one;
      one.push_back(std::make_unique<FixFactor>(FactorOf(held, frame.id, window)));
      return !(Problem(one, window.variables).Cost() <= one.front()->loss().Cost(gate));
    }));
  }
  return dropped;
}

}  // namespace

std::optional<Window> GnssInitializer::Add(const FrameData& data) {
  constexpr Nanoseconds kSpacing = 9 * kSecond / 10;
  constexpr Nanoseconds kLongestOutage = 15 * kSecond;
  constexpr size_t kFewestFrames = 4;
  constexpr size_t kMostFrames = 15;
  constexpr int kHeadings = 4;
  constexpr double kMostHeadingSigma = 0.15;
  constexpr double kTellingCost = 5;

  const bool has_position = PositionIn(data) != nullptr;
  if (data.time() - last_position_ > kLongestOutage) *this = GnssInitializer(start_);
  if (has_position) last_position_ = data.time();
  std::optional<FrameData> frame = thinner_.Add(data, kSpacing, has_position);
  if (!frame) return std::nullopt;
  if (frames_.size() == kMostFrames) frames_.pop_front();
  frames_.push_back(std::move(*frame));
  if (frames_.size() < kFewestFrames) return std::nullopt;

  std::vector<Hypothesis> hypotheses;
  hypotheses.reserve(kHeadings);
  for (int i = 0; i < kHeadings; ++i) hypotheses.push_back(Try(360 * kDegree * i / kHeadings));
  const Hypothesis& best = *std::ranges::min_element(hypotheses, {}, &Hypothesis::cost);
  const bool rivalled = std::ranges::any_of(hypotheses, [&](const Hypothesis& other) {
    return other.cost < best.cost + kTellingCost &&
           NewestAttitude(other.window).angularDistance(NewestAttitude(best.window)) >
               3 * kMostHeadingSigma;
  });
  if (rivalled || !(best.heading_sigma < kMostHeadingSigma)) {
    waiting_for_ = std::isinf(best.cost)
                       ? "the IMU to agree with the fixes; check the units and the clocks"
                       : "a turn or a change of speed: too little acceleration to tell the heading";
    return std::nullopt;
  }

  // So far ENU was the gauge. From here on the first frame is, and the georeference is free.
  Window window = best.window;
  Pose newest = window.WorldFromBody(window.newest().id);
  newest.position -= window.WorldFromBody(window.frames.front().id).position;
  MoveWorld(newest, window);
  start_.Anchor(window);
  const double level = 1 / TiltSigma(true);
  window.Introduce(kGeoreferenceKey, window.variables.at(kGeoreferenceKey).value,
                   Vector6d(1e-3, 1e-3, 1e-3, level, level, 1).asDiagonal());
  for (const Frame& kept : window.frames)
    window.georeference.tally.used += kept.measurements.size();
  return window;
}

// Each frame is at its fix, turned by the gyro, and levelled by the mean of the accelerometer.
Window GnssInitializer::Guess(double heading) const {
  const Biases& biases = start_.belief.biases.mean;
  const Eigen::Vector3d origin = PositionIn(frames_.front())->value;
  Window window = start_.EmptyWindow();
  window.variables[kGeoreferenceKey] = {.value = ToValue(Pose{origin}), .fixed = true};
  Eigen::Quaterniond attitude = Eigen::Quaterniond::Identity();
  for (size_t i = 0; i < frames_.size(); ++i) {
    AppendFrame(frames_[i], {.biases = biases}, start_.settings, window);
    Frame& frame = window.frames.back();
    frame.keyframe = true;
    frame.measurements = frames_[i].measurements;

    const size_t later = std::max<size_t>(i, 1);
    if (frame.imu) attitude *= frame.imu->Delta(biases).rotation;
    attitude =
        RotationBetween(attitude * MeanOf(frames_[later].imu).accel, Eigen::Vector3d::UnitZ()) *
        attitude;
    const Eigen::Vector3d step =
        PositionIn(frames_[later])->value - PositionIn(frames_[later - 1])->value;
    window.SetState(frame.id,
                    {frame.time,
                     {PositionIn(frames_[i])->value - origin, Exp({0, 0, heading}) * attitude},
                     step / ToSeconds(frames_[later].time() - frames_[later - 1].time()),
                     biases});
  }
  Prior prior;
  prior.Append(BiasesKey(window.frames.front().id), ToValue(biases),
               start_.belief.biases.whitening);
  window.SetPrior(std::move(prior), false);
  return window;
}

GnssInitializer::Hypothesis GnssInitializer::Try(double heading) const {
  const EstimatorSettings& settings = start_.settings;
  Hypothesis result{Guess(heading)};
  Window& window = result.window;
  size_t dropped = 0;
  constexpr int kRounds = 3;
  for (int round = 0; round < kRounds; ++round) {
    if (round == kRounds - 1) dropped = DropMisfits(settings.fix_gate, window);
    const Factors factors = AllFactors(window, settings);
    Problem problem(factors, window.variables);
    const Eigen::MatrixXd information =
        Solve(problem, {.kind = settings.solver, .max_iterations = 10, .cost_tolerance = 0.05});
    problem.CopyValuesTo(window.variables);
    result.cost =
        problem.Cost() + static_cast<double>(dropped) * std::pow(settings.fix_gate, 2) / 2;
    const Key newest = PoseKey(window.newest().id);
    const Eigen::Vector3d up = NewestAttitude(window).conjugate() * Eigen::Vector3d::UnitZ();
    result.heading_sigma = std::sqrt(
        up.dot(Covariance(problem, information, {&newest, 1}).bottomRightCorner<3, 3>() * up));
    Reintegrate(settings, window);
  }
  // With the right noise, each measurement and frame costs about 3/2.
  size_t terms = frames_.size();
  for (const FrameData& frame : frames_) terms += frame.measurements.size();
  if (!(result.cost < 4 * static_cast<double>(terms)))
    result.cost = result.heading_sigma = std::numeric_limits<double>::infinity();
  return result;
}

}  // namespace otolith::estimator
