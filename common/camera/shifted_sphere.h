#pragma once

#include "common/camera/lens.h"

namespace otolith {

// Puts a point on the unit sphere, and looks at it through another lens from xi behind the centre.
// With a pinhole this is Mei's unified model, and with an extended unified lens whose beta is 1 it
// is the double sphere model of Usenko, Demmel and Cremers.
class ShiftedSphere final : public Lens {
 public:
  static constexpr std::string_view kUnified = "unified";
  static constexpr std::string_view kDoubleSphere = "double-sphere";

  // kUnified takes fx, fy, cx, cy, xi, k1, k2, p1, p2, and kDoubleSphere fx, fy, cx, cy, xi, alpha.
  // Throws InputError.
  ShiftedSphere(std::string_view model, std::span<const double> parameters);

  std::string_view model() const override { return model_; }
  std::vector<double> parameters() const override { return parameters_; }
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const override;
  Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const override;
  std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const override;

 private:
  Eigen::Vector3d Shift(const Eigen::Vector3d& point) const;

  std::string_view model_;
  std::vector<double> parameters_;
  double xi_;
  std::shared_ptr<const Lens> inner_;
};

}  // namespace otolith
