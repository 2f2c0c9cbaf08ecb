#pragma once

#include <array>

#include "common/sensors/fix.h"
#include "services/estimator/sensors/aiding_sensor.h"

namespace otolith::estimator {

// enu_from_datum. enu_from_world is that times datum_from_world, and the datum is put where the
// body is when the variable joins. Were it the world's origin, which may be kilometres back by
// then, a change of heading would be far from linear.
constexpr Key kGeoreferenceKey{{7, 6, true}};
constexpr FactorKind kGnssFactor{5};
constexpr FactorKind kInsFactor{6};

// The numbers are those of SavedMeasurement.Quantity.
enum class Quantity { kPosition = 1, kAttitude = 2, kVelocity = 3 };

// The standard deviation of a height that nothing has measured, in metres.
constexpr double kAnyHeight = 3000;
// That of a component of a part which says nothing, and so has no weight.
constexpr double kUnmeasured = 1e9;

// One part of a fix, in ENU. Each part is accepted or rejected by itself.
struct FixPart {
  Nanoseconds time = 0;
  Fix::Source source = Fix::Source::kGnss;
  Quantity quantity = Quantity::kPosition;
  Eigen::Vector3d value;  // An attitude is a rotation vector.
  Eigen::Vector3d sigma;

  // Whether it is a position without a height.
  bool IsHorizontal() const { return quantity == Quantity::kPosition && sigma.z() >= kAnyHeight; }
  // For a position, 1 in each component that it measures and 0 in the other.
  Eigen::Vector3d Measured() const { return {1, 1, IsHorizontal() ? 0.0 : 1.0}; }
};

// Takes a frame's state back to the time of a measurement, and compares the two in ENU.
class FixFactor final : public Factor {
 public:
  FixFactor(Held<FixPart> held, Pose body_from_sensor, Pose datum_from_world);

  FactorKind kind() const override {
    return held_.measurement.source == Fix::Source::kIns ? kInsFactor : kGnssFactor;
  }
  std::span<const Key> keys() const override { return keys_; }
  int residual_size() const override { return 3; }
  HuberLoss loss() const override { return {.threshold = 3}; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 4> keys_;
  Held<FixPart> held_;
  Pose body_from_sensor_;
  Pose datum_from_world_;
  Eigen::Matrix3d whitening_;
};

}  // namespace otolith::estimator
