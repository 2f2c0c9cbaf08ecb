#pragma once

#include <array>
#include <memory>

#include "common/sensors/fix.h"
#include "services/estimator/graph/factor.h"
#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

// The numbers are those of SavedMeasurement.Quantity.
enum class Quantity { kPosition = 1, kAttitude = 2, kVelocity = 3 };

// One part of a fix, in ENU. Each part is accepted or rejected by itself.
struct Measurement {
  Nanoseconds time = 0;
  Fix::Source source = Fix::Source::kGnss;
  Quantity quantity = Quantity::kPosition;
  Eigen::Vector3d value;  // An attitude is a rotation vector.
  Eigen::Vector3d sigma;
};

// A measurement, tied to a frame at or after its time. So one that comes late needs no old state.
struct HeldMeasurement {
  Measurement measurement;
  std::shared_ptr<const Preintegration> since;  // From its time to the frame's.
};

// Takes a frame's state back to the time of a measurement, and compares the two in ENU.
class FixFactor final : public Factor {
 public:
  FixFactor(FrameId frame, HeldMeasurement held, Pose body_from_sensor, Pose datum_from_world);

  FactorKind kind() const override {
    return held_.measurement.source == Fix::Source::kIns ? FactorKind::kIns : FactorKind::kGnss;
  }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 3; }
  HuberLoss loss() const override { return {.threshold = 3}; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 4> keys_;
  HeldMeasurement held_;
  Pose body_from_sensor_;
  Pose datum_from_world_;
  Eigen::Matrix3d whitening_;
};

}  // namespace otolith::estimator
