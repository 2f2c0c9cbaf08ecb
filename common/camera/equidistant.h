#pragma once

#include <array>

#include "common/camera/intrinsics.h"
#include "common/camera/lens.h"

namespace otolith {

// Kannala and Brandt's fisheye: the radius in the image is an odd polynomial of the angle from the
// axis.
class Equidistant final : public Lens {
 public:
  static constexpr std::string_view kModel = "equidistant";

  // Takes fx, fy, cx, cy, k1, k2, k3, k4. Throws InputError.
  explicit Equidistant(std::span<const double> parameters);

  std::string_view model() const override { return kModel; }
  std::vector<double> parameters() const override;
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const override;
  Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const override;
  std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const override;

 private:
  double Radius(double angle) const;
  double Slope(double angle) const;

  Intrinsics intrinsics_;
  std::array<double, 4> k_;
  double max_angle_ = 0;  // Up to here the radius grows.
};

}  // namespace otolith
