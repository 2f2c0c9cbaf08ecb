#pragma once

#include <map>

#include "services/estimator/sensors/imu/preintegration.h"
#include "services/estimator/sensors/sensor.h"

namespace otolith::estimator {

// The calibrated noise, scaled by the settings, or the motion model of a rig without an IMU.
ImuModel WorkingModel(const Rig& rig, const EstimatorSettings& settings);

ImuSample MeanOf(std::span<const ImuSample> samples);

// Integrates an interval again if the frame's biases have moved too far from its own.
void RefreshBiases(const Graph& graph, FrameId frame,
                   std::shared_ptr<const Preintegration>& interval);

// How far the newest frame's predicted pose may be off, relative to the frame before.
struct PredictionSigma {
  double rotation = 0;  // rad
  double position = 0;  // m
};

// Ties each frame to the one before it, and so predicts for all other sensors.
class Imu final : public Sensor {
 public:
  Imu(const Rig& rig, const EstimatorSettings& settings)
      : Sensor(rig, settings), model_(WorkingModel(rig, settings)) {}

  // From the frame before it in the window. Null once that interval is in the prior.
  std::shared_ptr<const Preintegration> IntervalInto(FrameId frame) const;
  PredictionSigma SigmaOfPrediction(const Graph& graph) const;
  // The samples of about the last fifth of a second, as far as the window has them.
  std::vector<ImuSample> RecentSamples(const Graph& graph) const;
  // Gives the newest interval a zero-velocity factor if the body has stood still in it.
  void DetectZeroVelocity(Graph& graph);

  void Observe(const FrameData& data, Graph& graph) override;
  bool WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const override;
  void AddFactors(const Graph& graph, Selection selection, Factors& factors) const override;
  Verdict Judge(const Graph& graph, bool was_contradicted) const override;
  void Reintegrate(const Graph& graph) override;
  void Skip(FrameId frame, FrameId next, std::span<const ImuSample> interval,
            Graph& graph) override;
  void Forget(const Leaving& leaving, Graph& graph) override;
  void Save(const Graph& graph, v1::PriorFile& file) const override;
  void Load(const v1::PriorFile& file, Graph& graph) override;

 private:
  struct Interval {
    FrameId from = 0;
    std::shared_ptr<const Preintegration> samples;
    bool zero_velocity = false;
  };

  bool StoodStillBefore(FrameId frame) const;

  ImuModel model_;
  std::map<FrameId, Interval> intervals_;  // By the frame that each leads to.
};

}  // namespace otolith::estimator
