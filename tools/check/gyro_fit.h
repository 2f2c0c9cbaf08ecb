#pragma once

#include <optional>
#include <span>

#include "common/sensors/imu.h"
#include "tools/check/visual_turns.h"

namespace otolith::check {

// Explains a camera's rates as scale * axes * gyro(t + offset) + a constant. The axes are any
// orthogonal matrix, so they may mirror.
class GyroFit {
 public:
  // Gives nothing if the samples cover too few of the turns.
  static std::optional<GyroFit> Of(std::span<const Turn> all, std::span<const ImuSample> samples);

  double offset_s() const { return offset_s_; }
  double offset_sigma_s() const { return offset_sigma_s_; }
  double scale() const { return scale_; }
  const Eigen::Matrix3d& axes() const { return axes_; }
  Eigen::Matrix3d BestRotation() const;  // The best axes that do not mirror.

  // These are RMS in rad/s, with the outliers weighed down.
  double motion() const {
    return std::sqrt(camera_square_);
  }  // Of the camera's rates about their mean.
  double Residual(const Eigen::Matrix3d& axes) const;

  // The gyro's bias, in its own unit and frame, if these are the axes.
  Eigen::Vector3d Bias(const Eigen::Matrix3d& axes) const;

 private:
  struct RatePair {
    Eigen::Vector3d camera;
    Eigen::Vector3d gyro = Eigen::Vector3d::Zero();
    double weight = 1;
  };

  explicit GyroFit(std::span<const RatePair> pairs);
  Eigen::Vector3d Miss(const RatePair& pair) const;

  Eigen::Vector3d camera_mean_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d gyro_mean_ = Eigen::Vector3d::Zero();
  Eigen::Matrix3d products_ = Eigen::Matrix3d::Zero();  // Mean of camera gyro^T, about the means.
  double camera_square_ = 0;
  double gyro_square_ = 0;
  Eigen::Matrix3d axes_;
  double scale_ = 0;
  double offset_s_ = 0;
  double offset_sigma_s_ = 0;
};

}  // namespace otolith::check
