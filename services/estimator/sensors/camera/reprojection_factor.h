#pragma once

#include <array>
#include <optional>

#include "common/camera/lens.h"
#include "services/estimator/graph/factor.h"

namespace otolith::estimator {

// A landmark as one camera of one frame saw it.
struct Observation {
  FrameId frame = 0;
  int camera = 0;
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
  Eigen::Vector3d bearing = Eigen::Vector3d::UnitZ();
  // The lens's Jacobian at the bearing. It turns a nearby unit vector into its offset in pixels.
  Matrix23d pixels_by_bearing = Matrix23d::Zero();
};

// Gives nothing if the lens has no bearing for the pixel.
std::optional<Observation> Observe(FrameId frame, int camera, const Lens& lens,
                                   const Eigen::Vector2f& pixel);

// Compares the predicted with the observed bearing in the plane that touches the unit sphere at
// the latter. Near zero this is the error in pixels, yet nothing is projected, so it holds for a
// lens of any width.
class ReprojectionFactor final : public Factor {
 public:
  static constexpr HuberLoss kLoss{.threshold = 1.5};
  ReprojectionFactor(LandmarkId landmark, FrameId host, const Pose& body_from_anchor,
                     const Observation& observation, double sigma_px);

  FactorKind kind() const override { return FactorKind::kReprojection; }

  // The landmark, the camera's extrinsics and, unless they are the same, the poses of the host
  // and the observing frame.
  std::span<const Key> keys() const override { return {keys_.data(), in_host_ ? 2U : 4U}; }

  int residual_size() const override { return 2; }
  HuberLoss loss() const override { return kLoss; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  std::array<Key, 4> keys_;
  bool in_host_;
  Pose body_from_anchor_;
  Matrix23d whitening_;
};

}  // namespace otolith::estimator
