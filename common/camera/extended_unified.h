#pragma once

#include "common/camera/intrinsics.h"
#include "common/camera/lens.h"

namespace otolith {

// The extended unified model of Khomutenko, Garcia and Martinet: (x, y) is divided by
// alpha d + (1 - alpha) z, where d^2 = beta (x^2 + y^2) + z^2.
class ExtendedUnified final : public Lens {
 public:
  static constexpr std::string_view kModel = "extended-unified";

  // Takes fx, fy, cx, cy, alpha, beta. Throws InputError.
  explicit ExtendedUnified(std::span<const double> parameters);

  std::string_view model() const override { return kModel; }
  std::vector<double> parameters() const override;
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const override;
  Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const override;
  std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const override;

 private:
  double Distance(const Eigen::Vector3d& point) const;

  Intrinsics intrinsics_;
  double alpha_;
  double beta_;
};

}  // namespace otolith
