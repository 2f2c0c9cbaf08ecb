#pragma once

#include <array>

#include "common/camera/lens.h"
#include "common/geometry/pose.h"

namespace otolith {

// A lens of any model as a function of the six numbers that a rough calibration has most wrong:
// fx, fy, cx, cy, and the first two parameters that bend rays by their angle from the axis. Where
// a model has only one such parameter, the sixth number is 0 and does nothing.
class AdjustableLens {
 public:
  explicit AdjustableLens(std::shared_ptr<const Lens> lens);

  const std::shared_ptr<const Lens>& lens() const { return lens_; }
  const Vector6d& numbers() const { return numbers_; }

  // The lens with others. Throws InputError if they do not fit its model.
  std::shared_ptr<const Lens> With(const Vector6d& numbers) const;

  // The derivative of a point's pixel by them. Zero for a point that the lens does not project.
  Eigen::Matrix<double, 2, 6> Jacobian(const Eigen::Vector3d& point) const;

 private:
  std::shared_ptr<const Lens> lens_;
  Vector6d numbers_;
  // With each radial parameter moved by a small step.
  std::array<std::shared_ptr<const Lens>, 2> nudged_;
  std::array<double, 2> steps_{};
};

}  // namespace otolith
