#pragma once

#include <memory>
#include <span>
#include <vector>

#include "common/sensors/imu.h"
#include "services/estimator/graph/nav_state.h"

namespace otolith::estimator {

using Vector9d = Eigen::Matrix<double, 9, 1>;

// What the body did over an interval, in its frame at the start, with gravity and the velocity at
// the start left out.
struct ImuDelta {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
};

// What ties one frame to the next.
struct ImuModel {
  ImuNoise noise;
  // Without an IMU the samples are blank and there is no gravity. The biases then stand for the
  // negatives of the body's turn rate and acceleration, and their random walk is the motion model.
  bool blank = false;
  ImuAxes axes;

  Eigen::Vector3d gravity() const { return blank ? Eigen::Vector3d::Zero() : GravityInWorld(); }
};

// The IMU samples of an interval, integrated by the midpoint rule into one measurement.
class Preintegration {
 public:
  // `samples` is not empty, and its first and last are at the ends of the interval.
  Preintegration(std::span<const ImuSample> samples, const Biases& biases, const ImuModel& model);

  // Lengthens the interval. The first of `samples` is at its present end.
  void Extend(std::span<const ImuSample> samples);

  const std::vector<ImuSample>& samples() const { return samples_; }
  const ImuModel& model() const { return model_; }
  double seconds() const { return ToSeconds(samples_.back().time - samples_.front().time); }

  // The biases with which the samples were integrated.
  const Biases& biases() const { return biases_; }

  // Corrected to first order for other biases, and by any `more` of position, rotation and
  // velocity.
  ImuDelta Delta(const Biases& biases, const Vector9d& more = Vector9d::Zero()) const;

  // The derivative of the delta (position, rotation, velocity) by the biases.
  const Eigen::Matrix<double, 9, 6>& delta_by_biases() const { return delta_by_biases_; }
  // And by the model's axes: the gyro's matrix row by row, and then the accelerometer's.
  const Eigen::Matrix<double, 9, 18>& delta_by_axes() const { return delta_by_axes_; }

  // Of the delta's error and of the biases' walk over the interval.
  const Matrix15d& covariance() const { return covariance_; }

  // The state at the end of the interval, from that at its start.
  NavState Predict(const NavState& start) const;

  // The covariance of that prediction, from the covariance of `start`.
  Matrix15d PredictCovariance(const NavState& start, const Matrix15d& covariance) const;

  // The state at the start of the interval, from that at its end. `by_end` gets the derivative of
  // its position, rotation and velocity by the tangent of `end`.
  NavState Rewind(const NavState& end, Eigen::Matrix<double, 9, 15>& by_end) const;
  // What that adds to the variance of the part that begins at `row`, on average over its axes.
  double RewindVariance(int row) const;

 private:
  void Step(const ImuSample& from, const ImuSample& to);

  std::vector<ImuSample> samples_;
  Biases biases_;
  ImuModel model_;
  ImuDelta delta_;
  Eigen::Matrix<double, 9, 6> delta_by_biases_ = Eigen::Matrix<double, 9, 6>::Zero();
  Eigen::Matrix<double, 9, 18> delta_by_axes_ = Eigen::Matrix<double, 9, 18>::Zero();
  Matrix15d covariance_ = Matrix15d::Zero();
};

// A copy that is lengthened by `samples`, the first of which is at its present end.
std::shared_ptr<const Preintegration> Extended(const Preintegration& interval,
                                               std::span<const ImuSample> samples);

}  // namespace otolith::estimator
