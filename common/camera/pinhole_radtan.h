#pragma once

#include "common/camera/intrinsics.h"
#include "common/camera/lens.h"

namespace otolith {

// A pinhole with radial-tangential (Brown-Conrady) distortion.
class PinholeRadtan final : public Lens {
 public:
  static constexpr std::string_view kModel = "pinhole-radtan";

  // Takes fx, fy, cx, cy, k1, k2, p1, p2 and, if given, k3. Throws InputError.
  explicit PinholeRadtan(std::span<const double> parameters);

  std::string_view model() const override { return kModel; }
  std::vector<double> parameters() const override;
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const override;
  Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const override;
  std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const override;

 private:
  // These work on the plane z = 1.
  Eigen::Vector2d Distort(const Eigen::Vector2d& point) const;
  Eigen::Matrix2d DistortJacobian(const Eigen::Vector2d& point) const;
  double FoldRadius() const;

  Intrinsics intrinsics_;
  double k1_, k2_, k3_, p1_, p2_;
  double max_radius_;
};

}  // namespace otolith
