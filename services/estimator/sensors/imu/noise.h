#pragma once

#include "common/sensors/rig.h"
#include "services/estimator/sensors/imu/imu_factor.h"
#include "services/estimator/solver/solver.h"

namespace otolith::v1 {
class SavedWindow;
}

namespace otolith::estimator {

// The IMU's model before any data, or the motion model of a rig without an IMU.
ImuModel WorkingModel(const Rig& rig, const EstimatorSettings& settings);

// Measures the noise densities of the gyro and the accelerometer, unless the settings fix them.
//
// Each has two parts. One follows the vibration that the samples show, at once. The other stands
// for all else that the model lacks, and slowly follows the residuals.
class ImuNoiseMeter {
 public:
  ImuNoiseMeter(const Rig& rig, const EstimatorSettings& settings);

  const ImuModel& model() const { return model_; }  // With the second part alone.
  // Errors that are the same for long pass for a tilt, and no window can tell. Those of scales and
  // timing grow with the turn rate. In radians.
  double HiddenTiltSigma(double turn_rate) const;

  // Gives the samples of a new interval their densities. `before` leads up to it.
  void Mark(std::vector<ImuSample> before, std::vector<ImuSample>& interval) const;
  // From factors that have just been solved.
  void Learn(std::span<const ImuFactor> factors, const Solution& solution, const Graph& graph);

  void Save(v1::SavedWindow& window) const;
  void Load(const v1::SavedWindow& window);  // Throws InputError.

 private:
  ImuModel model_;
  bool measures_gyro_;
  bool measures_accel_;
};

}  // namespace otolith::estimator
