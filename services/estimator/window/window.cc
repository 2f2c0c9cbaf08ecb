#include "services/estimator/window/window.h"

#include <algorithm>
#include <utility>

#include "services/estimator/window/estimate.h"
#include "services/estimator/window/review.h"

namespace otolith::estimator {
namespace {

// A solve ends after a step that lowers the cost by less. Spread over a thousand unknowns, the
// first is a short step.
constexpr double kRoutineTolerance = 200;
constexpr double kThoroughTolerance = 1;
constexpr int kThoroughIterations = 20;

// The calibration is reviewed with every solve of a young window, and then once in each period.
// A review costs more than a solve, and so gets rarer along with the solves.
constexpr Nanoseconds kYoung = 2 * kSecond;
constexpr Nanoseconds kShortestReviewPeriod = 3 * kSecond / 5;
constexpr int kSolvePeriodsForReview = 3;

}  // namespace

Belief WithGivenCalibration(const Belief& belief, const Rig& rig,
                            const EstimatorSettings& settings) {
  CalibrationBelief calibration;
  const Sensors sensors(rig, settings);
  for (const Sensor* sensor : sensors.all()) calibration.merge(sensor->Given());
  for (const auto& [key, guess] : belief.calibration) {
    if (calibration.contains(key) && !guess.held)
      calibration[key] = {guess.mean, guess.StatedSigma()};
  }
  return {belief.biases, std::move(calibration)};
}

Window::Window(const Rig& rig, const EstimatorSettings& settings, const CalibrationBelief& belief)
    : sensors_(rig, settings) {
  sensor<Cameras>().FixCalibration(belief, true, graph_);
}

void Window::Add(const FrameData& data, const std::function<void()>& on_located) {
  const bool was_contradicted = contradicted();
  Predict(data);
  const bool located = Gate();
  const bool due = IsSolveDue();
  if (located) UpdateNewestPose();
  if (const Frame before = graph_.previous(); before.pose_only)
    Marginalize({.frames = {before.id}, .skipped = {before.id}});
  if (located && !due && !WantsKeyframe()) {
    graph_.MarkPoseOnly();
    return WeighEvidence(was_contradicted);
  }

  if (located && on_located) {
    const Evidence before = evidence_;  // The solve has the last word.
    WeighEvidence(was_contradicted);
    on_located();
    evidence_ = before;
  }
  if (located && !due) {
    // The pose is good enough for new landmarks to be placed and tried before they can mislead.
    UpdateVariables();
    RejectOutliers();
  }
  // Landmarks hold a still body in its place, and cannot mistake a slow creep for it.
  if (sensor<Cameras>().IsBlind()) sensor<Imu>().DetectZeroVelocity(graph_);
  Solution solution = Solve(EffortNeeded());
  RejectOutliers();  // First, or they would pass for a wrong calibration.
  if (IsReviewDue() && !was_contradicted && !HasFault()) solution = Review(std::move(solution));
  WeighEvidence(was_contradicted);
  Fuse(solution);
  Slide();
}

void Window::Settle() {
  evidence_ = {graph_.newest().time, graph_.newest().time};
  Solution solution = Solve(Effort::kThorough);
  RejectOutliers();
  Review(std::move(solution));
  Slide();
}

void Window::Append(const FrameData& data, const NavState& state) {
  if (graph_.frames().empty()) start_time_ = data.time();
  graph_.Append({graph_.frames().empty() ? 0 : graph_.newest().id + 1, data.time()});
  graph_.SetState(graph_.newest().id, state);
  for (Sensor* sensor : sensors()) sensor->Observe(data, graph_);
}

void Window::Predict(const FrameData& data) {
  const NavState last = graph_.StateOf(graph_.newest());
  Append(data, last);
  graph_.SetState(graph_.newest().id,
                  sensor<Imu>().IntervalInto(graph_.newest().id)->Predict(last));
}

// Returns whether the window is so sound that the newest frame can be located without solving it.
bool Window::Gate() {
  bool sound = !std::exchange(prior_replaced_, false) && settings().solve_period_s > 0 &&
               evidence_.confirmed == graph_.previous().time;
  for (Sensor* one : sensors()) sound &= one->Gate(sensor<Imu>(), graph_);
  return sound;
}

bool Window::IsSolveDue() const {
  // Frames' times jitter, and should not decide whether a period has one more.
  const Nanoseconds step = graph_.newest().time - graph_.previous().time;
  return ToSeconds(graph_.newest().time - graph_.LastSolved().time + step / 2) >=
         settings().solve_period_s;
}

bool Window::IsReviewDue() const {
  const Nanoseconds age = graph_.newest().time - start_time_;
  const Nanoseconds period = std::max(
      kShortestReviewPeriod, kSolvePeriodsForReview * FromSeconds(settings().solve_period_s));
  return age < kYoung || age / period != (graph_.LastSolved().time - start_time_) / period;
}

bool Window::HasFault() const {
  return std::ranges::any_of(sensors(),
                             [&](const Sensor* sensor) { return sensor->HasFault(graph_); });
}

bool Window::WantsKeyframe() const {
  const Frame* last = graph_.LastKeyframe();
  return last == nullptr || std::ranges::any_of(sensors(), [&](const Sensor* sensor) {
           return sensor->WantsKeyframe(*last, graph_);
         });
}

Effort Window::EffortNeeded() const {
  Effort effort = Effort::kRoutine;
  for (const Sensor* sensor : sensors()) effort = std::max(effort, sensor->EffortNeeded(graph_));
  return effort;
}

Factors Window::AllFactors(Selection selection) const {
  Factors factors;
  PrependPrior(graph_.prior(), factors);
  for (const Sensor* sensor : sensors()) sensor->AddFactors(graph_, selection, factors);
  return factors;
}

Solution Window::Solve(Effort effort) {
  Prior hold;
  for (Sensor* one : sensors()) one->PrepareSolve(sensor<Imu>(), graph_, hold);
  if (effort == Effort::kFirst) hold = {};
  Factors factors = AllFactors();
  PrependPrior(std::make_shared<Prior>(hold), factors);

  Problem problem(factors, graph_.variables());
  const bool routine = effort == Effort::kRoutine;
  const bool large = !sensor<Cameras>().map().landmarks.empty();
  Solution solution = estimator::Solve(
      problem,
      {settings().solver, std::max(settings().max_iterations, routine ? 0 : kThoroughIterations),
       settings().threads, routine && large ? kRoutineTolerance : kThoroughTolerance});
  problem.CopyValuesTo(graph_);
  solution.Release(hold);
  solution.CopyUncertaintyTo(graph_);
  for (Sensor* sensor : sensors()) sensor->NoteSolution(solution, graph_);
  return solution;
}

Solution Window::Review(Solution solution) {
  // Without a prior, nothing could correct what one window gets wrong.
  if (!settings().automatic() || graph_.calibration().empty() ||
      settings().marginalization == MarginalizationForm::kDiscard)
    return solution;
  std::vector<Hypothesis> hypotheses;
  for (const Sensor* sensor : sensors())
    std::ranges::move(sensor->Hypotheses(), std::back_inserter(hypotheses));
  const auto review = [&] {
    return ReviewCalibration(AllFactors({.with_held = true}), hypotheses, settings().threads,
                             graph_);
  };
  ReviewResult result = review();
  for (; result == ReviewResult::kFreed; result = review()) solution = Solve(Effort::kFirst);
  if (result == ReviewResult::kTainted) ForgetHeld();
  return solution;
}

// Throws away what the prior has gathered of the held variables.
void Window::ForgetHeld() {
  graph_.DropHeldFromPrior();
  const CalibrationBelief belief = graph_.calibration();
  for (Sensor* sensor : sensors()) sensor->Begin(belief, graph_);
}

void Window::UpdateVariables() {
  for (Sensor* sensor : sensors()) sensor->UpdateVariables(graph_);
}

void Window::RejectOutliers() {
  for (Sensor* sensor : sensors()) sensor->RejectOutliers(graph_);
}

void Window::Reintegrate() {
  for (Sensor* sensor : sensors()) sensor->Reintegrate(graph_);
}

void Window::WeighEvidence(bool was_contradicted) {
  Verdict verdict = Verdict::kSilent;
  for (const Sensor* sensor : sensors())
    verdict = std::max(verdict, sensor->Judge(graph_, was_contradicted));
  if (verdict != Verdict::kContradicts) evidence_.uncontradicted = graph_.newest().time;
  if (verdict == Verdict::kConfirms) evidence_.confirmed = graph_.newest().time;
}

void Window::Fuse(const Solution& solution) {
  bool solve_again = false;
  for (Sensor* sensor : sensors()) {
    const Fusion fusion = sensor->Fuse(solution, graph_);
    if (fusion.confirms) evidence_.confirmed = graph_.newest().time;
    solve_again |= fusion.solve_again;
  }
  if (!solve_again) return;
  const Pose local = graph_.WorldFromBody(graph_.newest().id);
  Solve(Effort::kThorough);
  MoveWorld(local);
}

void Window::Slide() {
  if (!IsFinite(*this)) return;
  if (WantsKeyframe()) graph_.MakeKeyframe(graph_.newest().id);
  Reintegrate();
  graph_.Relinearize();
  const bool tainted = sensor<Imu>().HasFault(graph_);
  Marginalize(ChooseLeaving(*this, settings()));
  if (tainted) ForgetHeld();
  UpdateVariables();
}

void Window::MoveWorld(const Pose& target) {
  const Pose newest = graph_.WorldFromBody(graph_.newest().id);
  Eigen::Quaterniond turn = (target.rotation * newest.rotation.conjugate()).normalized();
  if (rig().has_imu()) turn = YawPart(turn);
  const Pose new_from_old{target.position - turn * newest.position, turn};
  graph_.MoveWorld(new_from_old);
  placement_.point = new_from_old * placement_.point;
  for (Sensor* sensor : sensors()) sensor->MoveWorld(new_from_old);
}

void Window::Restore(Nanoseconds start_time, const Evidence& evidence) {
  start_time_ = start_time;
  evidence_ = evidence;
}

}  // namespace otolith::estimator
