#pragma once

#include <array>

#include "common/sensors/time.h"
#include "services/estimator/graph/factor.h"
#include "services/estimator/sensors/camera/reprojection.h"

namespace otolith::estimator {

constexpr Kind kExtrinsicsKind{4, 6, true};  // body_from_camera
constexpr Key ExtrinsicsKey(int camera) {
  return {kExtrinsicsKind, static_cast<std::uint64_t>(camera)};
}
constexpr Key kTimeOffsetKey{{6, 1}};  // The IMU's clock less the cameras', in seconds.
constexpr FactorKind kReprojectionFactor{3};

// When a frame's images were taken, if the time offset is not what it was thought to be. Each new
// frame is placed at the latest estimate, so the difference shrinks to where a constant twist is
// exact.
struct Exposure {
  double assumed_offset_s = 0;        // With this offset they were taken at the frame's time.
  Vector6d twist = Vector6d::Zero();  // The body's velocity and turn rate then, in its own frame.

  // The body when they were taken, in the body at the frame's time.
  Pose Shift(double offset_s) const { return Plus({}, (offset_s - assumed_offset_s) * twist); }
};

class ReprojectionFactor final : public Factor {
 public:
  static constexpr HuberLoss kLoss{.threshold = 1.5};

  // With an exposure it also depends on the time offset.
  ReprojectionFactor(std::uint64_t landmark, FrameId host, Pose body_from_anchor,
                     const Observation& observation, double sigma_px,
                     const Exposure* exposure = nullptr);

  FactorKind kind() const override { return kReprojectionFactor; }
  // The landmark, the camera's extrinsics, the poses of the host and the observing frame unless
  // they are the same, and perhaps the time offset.
  std::span<const Key> keys() const override {
    return {keys_.data(), (in_host_ ? 2U : 4U) + (exposure_ ? 1U : 0U)};
  }
  int residual_size() const override { return 2; }
  HuberLoss loss() const override { return kLoss; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  void EvaluateAt(const Pose& body_from_camera, const double* const* values, double* residual,
                  double* jacobian) const;

  std::array<Key, 5> keys_;
  bool in_host_;
  Pose body_from_anchor_;
  Matrix23d whitening_;
  std::optional<Exposure> exposure_;
};

}  // namespace otolith::estimator
