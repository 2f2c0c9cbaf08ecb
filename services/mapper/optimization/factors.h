#pragma once

#include <ceres/sized_cost_function.h>

#include "services/mapper/map/map.h"

// A pose's parameters are a step from its `base` along the tangent of pose.h. Ceres then needs no
// manifold, which would cost a product for each residual.
namespace otolith::mapper {

// Measures b relative to a. The error is in the tangent of `a_from_b`.
class RelativePoseFactor final : public ceres::SizedCostFunction<6, 6, 6> {
 public:
  RelativePoseFactor(Pose base_a, Pose base_b, Pose a_from_b, Matrix6d whitening)
      : base_a_(std::move(base_a)),
        base_b_(std::move(base_b)),
        a_from_b_(std::move(a_from_b)),
        whitening_(std::move(whitening)) {}

  bool Evaluate(const double* const* values, double* residual, double** jacobians) const override;

 private:
  Pose base_a_;
  Pose base_b_;
  Pose a_from_b_;
  Matrix6d whitening_;
};

// Measures the direction from a body to a landmark's position plus `offset`, both in the map.
class RayFactor final : public ceres::SizedCostFunction<2, 3, 6> {
 public:
  RayFactor(Pose base, const Ray& ray, double sigma_rad, Eigen::Vector3d offset)
      : base_(std::move(base)),
        origin_(ray.origin),
        whitening_(AcrossRay(ray.direction) / sigma_rad),
        offset_(std::move(offset)) {}

  bool Evaluate(const double* const* values, double* residual, double** jacobians) const override;

 private:
  Pose base_;
  Eigen::Vector3d origin_;
  Matrix23d whitening_;
  Eigen::Vector3d offset_;
};

}  // namespace otolith::mapper
