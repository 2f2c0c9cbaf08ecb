#pragma once

#include "services/estimator/sensors/wheel/wheel_factor.h"

namespace otolith::estimator {

// Wheels, or any sensor of its own velocity. Its scale joins the window with the first sample.
class Wheel final : public AidingSensor<WheelMeasurement> {
 public:
  Wheel(const Rig& rig, const EstimatorSettings& settings);

  // How far the wheels have gone from the window's first frame to its newest, if they tell.
  std::optional<double> PathLength(const Graph& graph) const;

  CalibrationBelief Given() const override { return {{kWheelScaleKey, first_scale_}}; }
  void Begin(const CalibrationBelief& belief, Graph& graph) override;
  void Observe(const FrameData& data, Graph& graph) override;
  bool WantsKeyframe(const Frame& last_keyframe, const Graph& graph) const override;
  void PrepareSolve(const Imu& imu, Graph& graph, Prior& hold) override;
  void AddFactors(const Graph& graph, Selection selection, Factors& factors) const override;
  Fusion Fuse(const Solution& solution, Graph& graph) override;
  void Save(const Graph& graph, v1::PriorFile& file) const override;
  void Load(const v1::PriorFile& file, Graph& graph) override;
  void SaveCalibration(const Imu& imu, const Graph& graph, v1::Calibration& message) const override;
  void LoadCalibration(const v1::Calibration& message, CalibrationBelief& belief) const override;
  void Report(v1::Status& status) override;

 private:
  // The measurements from `first` on that make one factor.
  std::span<const Held<WheelMeasurement>> RunFrom(size_t first) const;
  void Rescale(const WheelMeasurement& rejected, Graph& graph);

  Guess first_scale_;
  bool has_stereo_;
  std::optional<Nanoseconds> slipping_since_;
  std::uint32_t used_ = 0;
  std::uint32_t rejected_ = 0;
};

}  // namespace otolith::estimator
