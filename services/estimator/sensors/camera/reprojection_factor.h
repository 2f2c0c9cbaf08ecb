#pragma once

#include <array>

#include "services/estimator/graph/factor.h"
#include "services/estimator/sensors/camera/calibration_keys.h"
#include "services/estimator/sensors/camera/reprojection.h"

namespace otolith::estimator {

constexpr FactorKind kReprojectionFactor{3};

class ReprojectionFactor final : public Factor {
 public:
  static constexpr HuberLoss kLoss{.threshold = 1.5};

  ReprojectionFactor(std::uint64_t landmark, FrameId host, Pose body_from_anchor,
                     const Observation& observation, double sigma_px);

  // These add to the model, in this order. The camera lies this variable times `baseline` beyond
  // its extrinsics.
  void VaryBaseline(const Key& key, const Eigen::Vector3d& baseline);
  // The pixel is exposed so long after its frame's time, while
  // the body has this twist.
  void Delay(double seconds, const Vector6d& twist);
  // For each unit that this variable is above `value`, the delay is longer by `rate`.
  void VaryDelay(const Key& key, double value, double rate);
  // The observation was made with a lens of these numbers. `by_lens` is the pixel's derivative.
  void VaryLens(const Key& key, const Vector6d& numbers,
                const Eigen::Matrix<double, 2, 6>& by_lens);

  FactorKind kind() const override { return kReprojectionFactor; }
  // The landmark, the camera's extrinsics, the poses of the host and the observing frame unless
  // they are the same, and those that were added.
  std::span<const Key> keys() const override { return {keys_.data(), key_count_}; }
  int residual_size() const override { return 2; }
  HuberLoss loss() const override { return kLoss; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override;

 private:
  struct Timing {
    Vector6d twist;
    double seconds = 0;  // With all of its variables at 0.
    absl::InlinedVector<double, 3> rates;
  };

  struct LensTerm {
    Vector6d numbers;
    Eigen::Matrix<double, 2, 6> by_lens;
  };

  size_t FirstAddedKey() const { return in_host_ ? 2 : 4; }
  void EvaluateDelayed(const Timing& timing, const Pose& extrinsics, const double* const* values,
                       double* residual, double* jacobian) const;
  void EvaluateAt(const Pose& body_from_camera, const double* const* values, double* residual,
                  double* jacobian) const;

  std::array<Key, 9> keys_;
  bool in_host_;
  size_t key_count_;
  Pose body_from_anchor_;
  double sigma_px_;
  Matrix23d whitening_;
  std::optional<Eigen::Vector3d> baseline_;
  std::optional<Timing> timing_;
  std::optional<LensTerm> lens_;
};

}  // namespace otolith::estimator
