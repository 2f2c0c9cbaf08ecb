#pragma once

#include "common/camera/intrinsics.h"
#include "common/camera/lens.h"

namespace otolith {

// A pinhole with radial-tangential (Brown-Conrady) distortion. In OpenCV's rational model, the
// radial factor is divided by a second polynomial.
class PinholeRadtan final : public Lens {
 public:
  static constexpr std::string_view kModel = "pinhole-radtan";
  static constexpr std::string_view kRational = "pinhole-rational";

  // Takes fx, fy, cx, cy, k1, k2, p1, p2 and, if given, k3. With k4, k5 and k6 after that, the
  // model is kRational. Throws InputError.
  explicit PinholeRadtan(std::span<const double> parameters);

  std::string_view model() const override { return rational_ ? kRational : kModel; }
  std::vector<double> parameters() const override;
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const override;
  Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const override;
  std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const override;

 private:
  // The radial factor, and its derivative by the square of the radius.
  struct Radial {
    double factor;
    double slope;
  };

  Radial RadialAt(double r2) const;
  double Divisor(double r2) const { return 1 + r2 * (k4_ + r2 * (k5_ + r2 * k6_)); }
  // These work on the plane z = 1.
  Eigen::Vector2d Distort(const Eigen::Vector2d& point) const;
  Eigen::Matrix2d DistortJacobian(const Eigen::Vector2d& point) const;
  double FoldRadius() const;

  Intrinsics intrinsics_;
  bool rational_;
  double k1_, k2_, k3_, p1_, p2_;
  double k4_ = 0, k5_ = 0, k6_ = 0;
  double max_radius_;
};

}  // namespace otolith
