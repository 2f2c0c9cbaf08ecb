#pragma once

#include <map>

#include "services/estimator/sensors/imu/noise.h"
#include "services/estimator/sensors/sensor.h"

namespace otolith::estimator {

// The model with the axes that the graph estimates, if it does.
ImuModel WithAxesOf(const Graph& graph, ImuModel model);

ImuSample MeanOf(std::span<const ImuSample> samples);

// Integrates an interval again if the frame's biases, or the axes, have moved too far from its own.
void Refresh(const Graph& graph, FrameId frame, std::shared_ptr<const Preintegration>& interval);

// How far the newest frame's predicted pose may be off, relative to the frame before.
struct PredictionSigma {
  double rotation = 0;  // rad
  double position = 0;  // m
};

// Ties each frame to the one before it, and so predicts for all other sensors.
class Imu final : public Sensor {
 public:
  Imu(const Rig& rig, const EstimatorSettings& settings)
      : Sensor(rig, settings), noise_(rig, settings) {}

  // As it is now, for predictions.
  ImuModel Model(const Graph& graph) const;
  double HiddenTiltSigma(const Graph& graph) const;  // As in ImuNoiseMeter.

  // From the frame before it in the window. Null once that interval is in the prior.
  std::shared_ptr<const Preintegration> IntervalInto(FrameId frame) const;
  PredictionSigma SigmaOfPrediction(const Graph& graph) const;
  // The samples of about the last fifth of a second, as far as the window has them.
  std::vector<ImuSample> RecentSamples(const Graph& graph) const;
  // Gives the newest interval a zero-velocity factor if the body has stood still in it.
  void DetectZeroVelocity(Graph& graph);

  CalibrationBelief Given() const override;
  void Begin(const CalibrationBelief& belief, Graph& graph) override;
  void Observe(const FrameData& data, Graph& graph) override;
  bool WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const override;
  void AddFactors(const Graph& graph, Selection selection, Factors& factors) const override;
  void NoteSolution(const Solution& solution, const Graph& graph) override;
  bool HasFault(const Graph& graph) const override;
  std::vector<Hypothesis> Hypotheses() const override;
  Verdict Judge(const Graph& graph, bool was_contradicted) const override;
  void Reintegrate(const Graph& graph) override;
  void Skip(FrameId frame, FrameId next, std::span<const ImuSample> interval,
            Graph& graph) override;
  void Forget(const Leaving& leaving, Graph& graph) override;
  void Save(const Graph& graph, v1::PriorFile& file) const override;
  void Load(const v1::PriorFile& file, Graph& graph) override;
  void SaveCalibration(const Imu& imu, const Graph& graph, v1::Calibration& message) const override;

 private:
  struct Interval {
    FrameId from = 0;
    std::shared_ptr<const Preintegration> samples;
    bool zero_velocity = false;
  };

  bool IsFaulty(FrameId to, const Graph& graph) const;
  bool StoodStillBefore(FrameId frame) const;

  ImuNoiseMeter noise_;
  std::map<FrameId, Interval> intervals_;  // By the frame that each leads to.
};

}  // namespace otolith::estimator
