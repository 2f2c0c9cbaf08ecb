#include "services/estimator/initialization/gnss_initializer.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

// The frames are about a second apart, and no outage may span more than the window does.
constexpr Nanoseconds kFixSpacing = 9 * kSecond / 10;
constexpr size_t kFewestFixFrames = 4;
constexpr size_t kMostFixFrames = 15;
constexpr Nanoseconds kLongestOutage = 15 * kSecond;
constexpr int kHeadings = 4;  // One is then within 45 degrees, from where the solver converges.
constexpr double kMostHeadingSigma = 0.15;  // rad, within which the linearization holds.
constexpr double kTellingCost = 5;  // A rival that costs this much more is 150 times less likely.
constexpr double kMostCostForEach = 4;  // With the right noise, a measurement or frame costs 3/2.

// The last one that the frame has.
std::optional<Eigen::Vector3d> PositionIn(const FrameData& data) {
  std::optional<Eigen::Vector3d> last;
  for (const FixPart& part : FixPartsOf(data)) {
    if (part.quantity == Quantity::kPosition) last = part.value;
  }
  return last;
}

Pose NewestPose(const Window& window) {
  return window.graph().WorldFromBody(window.graph().newest().id);
}

}  // namespace

std::optional<Window> GnssInitializer::Add(const FrameData& data) {
  const bool has_position = PositionIn(data).has_value();
  if (data.time() - last_position_ > kLongestOutage) *this = GnssInitializer(start_);
  if (has_position) last_position_ = data.time();
  std::optional<FrameData> frame = thinner_.Add(data, kFixSpacing, has_position);
  if (!frame) return std::nullopt;
  if (frames_.size() == kMostFixFrames) frames_.pop_front();
  frames_.push_back(std::move(*frame));
  if (frames_.size() < kFewestFixFrames) return std::nullopt;

  std::vector<Hypothesis> hypotheses;
  hypotheses.reserve(kHeadings);
  for (int i = 0; i < kHeadings; ++i) hypotheses.push_back(Try(360 * kDegree * i / kHeadings));
  const Hypothesis& best = *std::ranges::min_element(hypotheses, {}, &Hypothesis::cost);
  const bool rivalled = std::ranges::any_of(hypotheses, [&](const Hypothesis& other) {
    return other.cost < best.cost + kTellingCost &&
           NewestPose(other.window).rotation.angularDistance(NewestPose(best.window).rotation) >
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
  Pose newest = NewestPose(window);
  newest.position -= window.graph().WorldFromBody(0).position;
  window.MoveWorld(newest);
  start_.Anchor(window);
  window.sensor<Gnss>().FreeGeoreference(window.graph());
  return window;
}

// Each frame is at its fix, turned by the gyro, and levelled by the mean of the accelerometer.
Window GnssInitializer::Guess(double heading) const {
  const Biases& biases = start_.belief.biases.mean;
  const auto position = [&](size_t i) { return PositionIn(frames_[i]).value(); };
  Window window = start_.EmptyWindow();
  Graph& graph = window.graph();
  graph.Fix(kGeoreferenceKey, ToValue(Pose{position(0)}));
  Eigen::Quaterniond attitude = Eigen::Quaterniond::Identity();
  for (size_t i = 0; i < frames_.size(); ++i) {
    window.Append(frames_[i], {.biases = biases});
    window.sensor<Gnss>().AdmitAll();
    graph.MakeKeyframe(i);

    const size_t later = std::max<size_t>(i, 1);
    if (i > 0) attitude *= window.sensor<Imu>().IntervalInto(i)->Delta(biases).rotation;
    const Eigen::Vector3d up = attitude * MeanOf(frames_[later].Interval()).accel;
    attitude = RotationBetween(up, Eigen::Vector3d::UnitZ()) * attitude;
    const double seconds = ToSeconds(frames_[later].time() - frames_[later - 1].time());
    graph.SetState(i, {0,
                       {position(i) - position(0), Exp({0, 0, heading}) * attitude},
                       (position(later) - position(later - 1)) / seconds,
                       biases});
  }
  Prior prior;
  prior.Append(BiasesKey(0), ToValue(biases), start_.belief.biases.whitening);
  graph.SetPrior(std::move(prior), false);
  return window;
}

GnssInitializer::Hypothesis GnssInitializer::Try(double heading) const {
  const EstimatorSettings& settings = start_.settings;
  Hypothesis result{Guess(heading)};
  Window& window = result.window;
  int dropped = 0;
  constexpr int kRounds = 3;
  for (int round = 0; round < kRounds; ++round) {
    if (round == kRounds - 1) dropped = window.sensor<Gnss>().DropMisfits(window.graph());
    const Factors factors = window.AllFactors();
    Problem problem(factors, window.graph().variables());
    const Solution solution =
        Solve(problem, {.kind = settings.solver, .max_iterations = 10, .cost_tolerance = 0.05});
    problem.CopyValuesTo(window.graph());
    result.cost = problem.Cost() + dropped * std::pow(settings.fix_gate, 2) / 2;
    const Key newest = PoseKey(window.graph().newest().id);
    const Eigen::Vector3d up = NewestPose(window).rotation.conjugate() * Eigen::Vector3d::UnitZ();
    result.heading_sigma =
        std::sqrt(up.dot(solution.Covariance({&newest, 1}).bottomRightCorner<3, 3>() * up));
    window.Reintegrate();
  }
  size_t terms = frames_.size();
  for (const FrameData& frame : frames_) terms += FixPartsOf(frame).size();
  if (!(result.cost < kMostCostForEach * static_cast<double>(terms)))
    result.cost = result.heading_sigma = std::numeric_limits<double>::infinity();
  return result;
}

}  // namespace otolith::estimator
