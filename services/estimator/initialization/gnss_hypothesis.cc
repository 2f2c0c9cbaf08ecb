#include "services/estimator/initialization/gnss_hypothesis.h"

#include <algorithm>

namespace otolith::estimator {
namespace {

constexpr double kMostCostForEach = 4;  // With the right noise, a measurement or frame costs 3/2.

bool HasHeight(const FrameData& frame) { return !PositionIn(frame).value().IsHorizontal(); }

// A horizontal fix gets the last height before it, or else the first of all.
std::vector<Eigen::Vector3d> PathOfFixes(const std::deque<FrameData>& frames) {
  const auto first = std::ranges::find_if(frames, HasHeight);
  double height = first == frames.end() ? 0 : PositionIn(*first).value().value.z();
  std::vector<Eigen::Vector3d> path;
  path.reserve(frames.size());
  for (const FrameData& frame : frames) {
    const Eigen::Vector3d position = PositionIn(frame).value().value;
    if (HasHeight(frame)) height = position.z();
    path.emplace_back(position.x(), position.y(), height);
  }
  return path;
}

// Each frame is at its fix, turned by the gyro, and levelled by the mean of the accelerometer.
Window GuessAtFixes(const std::deque<FrameData>& frames, const Start& start, double heading) {
  const Biases& biases = start.belief.biases.mean;
  const std::vector<Eigen::Vector3d> path = PathOfFixes(frames);
  Window window = start.EmptyWindow();
  Graph& graph = window.graph();
  graph.Fix(kGeoreferenceKey, ToValue(Pose{path[0]}));
  Eigen::Quaterniond attitude = Eigen::Quaterniond::Identity();
  for (size_t i = 0; i < frames.size(); ++i) {
    window.Append(frames[i], {.biases = biases});
    window.sensor<Gnss>().AdmitAll();
    graph.MakeKeyframe(i);

    const size_t later = std::max<size_t>(i, 1);
    if (i > 0) attitude *= window.sensor<Imu>().IntervalInto(i)->Delta(biases).rotation;
    const Eigen::Vector3d up = attitude * MeanOf(frames[later].Interval()).accel;
    attitude = RotationBetween(up, Eigen::Vector3d::UnitZ()) * attitude;
    const double seconds = ToSeconds(frames[later].time() - frames[later - 1].time());
    graph.SetState(i, {0,
                       {path[i] - path[0], Exp({0, 0, heading}) * attitude},
                       (path[later] - path[later - 1]) / seconds,
                       biases});
  }
  Prior prior;
  prior.Append(BiasesKey(0), ToValue(biases), start.belief.biases.whitening);
  if (std::ranges::none_of(frames, HasHeight))
    prior.Append(PoseKey(0), graph.ValueOf(PoseKey(0)), Vector6d::Unit(2).transpose());
  graph.SetPrior(std::move(prior), false);
  return window;
}

// The turn about the vertical that best lays an axis of the body along the steps between frames.
double TurnOntoCourse(const Graph& graph, const Eigen::Vector3d& axis) {
  double sine = 0;
  double cosine = 0;
  for (FrameId i = 1; i <= graph.newest().id; ++i) {
    const Eigen::Vector3d step =
        graph.WorldFromBody(i).position - graph.WorldFromBody(i - 1).position;
    const Eigen::Vector3d ahead = graph.WorldFromBody(i).rotation * axis;
    sine += ahead.cross(step).z();
    cosine += ahead.head<2>().dot(step.head<2>());
  }
  return std::atan2(sine, cosine);
}

GnssHypothesis Solved(Window guess, const std::deque<FrameData>& frames) {
  GnssHypothesis result{std::move(guess)};
  Window& window = result.window;
  const EstimatorSettings& settings = window.settings();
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
    const Eigen::Vector3d up = result.NewestPose().rotation.conjugate() * Eigen::Vector3d::UnitZ();
    result.heading_sigma =
        std::sqrt(up.dot(solution.Covariance({&newest, 1}).bottomRightCorner<3, 3>() * up));
    window.Reintegrate();
  }
  size_t terms = frames.size();
  for (const FrameData& frame : frames) terms += FixPartsOf(frame).size();
  if (!(result.cost < kMostCostForEach * static_cast<double>(terms)))
    result.cost = result.heading_sigma = std::numeric_limits<double>::infinity();
  return result;
}

}  // namespace

std::optional<FixPart> PositionIn(const FrameData& data) {
  std::optional<FixPart> last;
  for (const FixPart& part : FixPartsOf(data)) {
    if (part.quantity == Quantity::kPosition) last = part;
  }
  return last;
}

GnssHypothesis SolveFromHeading(const std::deque<FrameData>& frames, const Start& start,
                                double heading) {
  return Solved(GuessAtFixes(frames, start, heading), frames);
}

GnssHypothesis SolveAlongAxis(const std::deque<FrameData>& frames, const Start& start,
                              const TravelAxis& axis) {
  const double heading = TurnOntoCourse(GuessAtFixes(frames, start, 0).graph(), axis.forward);
  Window window = GuessAtFixes(frames, start, heading);
  window.sensor<Gnss>().Assume(axis);
  return Solved(std::move(window), frames);
}

}  // namespace otolith::estimator
