#pragma once

#include <Eigen/Core>

#include <span>

namespace otolith::tracker {

// By how much a pair's matches lie beside their epipolar curves, as a smooth function of the
// direction. That is what a knock or a wrong lens does to a calibration. It lets the tracker hand
// on the matches from which the estimator can find the cause.
class EpipolarBias {
 public:
  struct Sample {
    Eigen::Vector3d bearing;  // In the first camera.
    double error = 0;         // Signed, in radians.
  };

  double At(const Eigen::Vector3d& bearing) const { return terms_.dot(TermsOf(bearing)); }
  double size() const { return std::abs(terms_[0]); }

  // From one frame's matches, wrong ones among them. Most must agree within `tolerance` radians.
  void Learn(std::span<const Sample> samples, double tolerance);

 private:
  using Terms = Eigen::Matrix<double, 5, 1>;

  static Terms TermsOf(const Eigen::Vector3d& b) {
    return {1, b.x(), b.y(), b.x() * b.y(), b.x() * b.x()};
  }

  Terms terms_ = Terms::Zero();
};

}  // namespace otolith::tracker
