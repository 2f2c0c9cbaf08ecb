#include "services/estimator/window/sliding_window.h"

#include <array>

#include "services/estimator/solver/solver.h"
#include "services/estimator/window/keyframes.h"
#include "services/estimator/window/landmarks.h"
#include "services/estimator/window/retire.h"
#include "services/estimator/window/window_factors.h"

namespace otolith::estimator {
namespace {

void AppendPrediction(std::span<const ImuSample> imu, const EstimatorSettings& settings,
                      Window& window) {
  const NavState last = window.StateOf(window.newest());
  const auto interval =
      std::make_shared<Preintegration>(imu, last.biases, WorkingNoise(window.rig, settings));
  window.Append(interval->Predict(last), interval);
}

Estimate Optimize(int max_iterations, const EstimatorSettings& settings, Window& window) {
  // Spread over a thousand unknowns this is a short step, and the next frame solves again.
  constexpr double kCostTolerance = 20;
  const Factors factors = AllFactors(window, settings);
  Problem problem(factors, window.variables);
  const Eigen::MatrixXd information =
      Solve(problem, {settings.solver, max_iterations, settings.threads, kCostTolerance});
  problem.CopyValuesTo(window.variables);
  const FrameId newest = window.newest().id;
  const std::array keys{PoseKey(newest), VelocityKey(newest), BiasesKey(newest)};
  return {window.StateOf(window.newest()), Covariance(problem, information, keys)};
}

Estimate SolveAndSlide(int max_iterations, const EstimatorSettings& settings, Window& window) {
  Estimate estimate = Optimize(max_iterations, settings, window);
  RejectOutliers(settings.outlier_px, window);
  window.frames.back().keyframe |= DeservesKeyframe(window, settings);
  Reintegrate(settings, window);
  Retire(ChooseLeaving(window, settings), settings, window);
  TriangulateLandmarks(window);
  return estimate;
}

}  // namespace

Estimate AddFrame(const TrackedFrame& frame, std::span<const ImuSample> imu,
                  const EstimatorSettings& settings, Window& window) {
  AppendPrediction(imu, settings, window);
  AttachObservations(frame, window);
  return SolveAndSlide(settings.max_iterations, settings, window);
}

Estimate Settle(const EstimatorSettings& settings, Window& window) {
  constexpr int kIterations = 20;
  return SolveAndSlide(kIterations, settings, window);
}

void Reintegrate(const EstimatorSettings& settings, Window& window) {
  // The correction is exact for the accelerometer's bias alone. Its error goes with the angle by
  // which the gyro's has changed the interval.
  constexpr double kMaxAngle = 1e-3;
  for (size_t i = 1; i < window.frames.size(); ++i) {
    std::shared_ptr<const Preintegration>& imu = window.frames[i].imu;
    if (!imu) continue;
    const Biases biases = window.StateOf(window.frames[i - 1]).biases;
    if ((biases - imu->biases()).head<3>().norm() * imu->seconds() < kMaxAngle) continue;
    imu = std::make_shared<Preintegration>(imu->samples(), biases,
                                           WorkingNoise(window.rig, settings));
  }
}

}  // namespace otolith::estimator
