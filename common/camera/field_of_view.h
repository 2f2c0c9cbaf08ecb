#pragma once

#include "common/camera/intrinsics.h"
#include "common/camera/lens.h"

namespace otolith {

// The field-of-view model of Devernay and Faugeras, which Kalibr calls fov: a point at the radius r
// on the plane z = 1 is seen at the radius atan(2 r tan(w / 2)) / w.
class FieldOfView final : public Lens {
 public:
  static constexpr std::string_view kModel = "fov";

  // Takes fx, fy, cx, cy, w. Throws InputError.
  explicit FieldOfView(std::span<const double> parameters);

  std::string_view model() const override { return kModel; }
  std::vector<double> parameters() const override;
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const override;
  Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const override;
  std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const override;

 private:
  Intrinsics intrinsics_;
  double given_w_;
  double w_;        // Its size, kept away from 0, where the lens is a pinhole.
  double stretch_;  // 2 tan(w / 2)
};

}  // namespace otolith
