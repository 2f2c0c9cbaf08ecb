#pragma once

#include <Eigen/Core>

#include <array>
#include <cstdint>
#include <deque>
#include <vector>

#include "common/sensors/time.h"

namespace otolith {

constexpr double kGravity = 9.81;  // m/s^2, along the world's -z.

inline Eigen::Vector3d GravityInWorld() { return {0, 0, -kGravity}; }

// Both vectors are in the body frame.
struct ImuSample {
  Nanoseconds time = 0;
  Eigen::Vector3d gyro = Eigen::Vector3d::Zero();   // rad/s
  Eigen::Vector3d accel = Eigen::Vector3d::Zero();  // Specific force, m/s^2
  // ImuBuffer fills these in.
  Nanoseconds gap = 0;  // The length of the gap that this sample ends or lies in, if any.
  std::uint8_t clipped =
      0;  // A bit for each axis that is at the end of its range, the gyro's first.
  // The estimator fills these in, if it measures the noise densities.
  double gyro_density = 0;
  double accel_density = 0;

  double Axis(int i) const { return i < 3 ? gyro[i] : accel[i - 3]; }
};

// Continuous-time densities.
struct ImuNoise {
  double gyro_density = 0;       // rad/s/sqrt(Hz)
  double accel_density = 0;      // m/s^2/sqrt(Hz)
  double gyro_random_walk = 0;   // rad/s^2/sqrt(Hz)
  double accel_random_walk = 0;  // m/s^3/sqrt(Hz)
};

// An IMU's scales and axes. The truth is the matrix times the reading, less the bias.
struct ImuAxes {
  using Matrix = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

  Matrix gyro = Matrix::Identity();
  Matrix accel = Matrix::Identity();

  bool operator==(const ImuAxes&) const = default;
  ImuSample Corrected(ImuSample sample) const {
    sample.gyro = gyro * sample.gyro;
    sample.accel = accel * sample.accel;
    return sample;
  }
};

// The recent IMU samples, read as a signal that is linear between them.
class ImuBuffer {
 public:
  struct AxisHistory {
    double largest = 0;
    double range = 0;  // 0 until a clipped reading has shown it.
    int repeats = 0;
    double repeat_share = 0;  // Of the readings that are not at the end of the range.
  };

  // What it knows from samples that it may no longer have.
  struct Memory {
    std::array<AxisHistory, 6> axes{};
    Nanoseconds last_measured = 0;
  };

  ImuBuffer() = default;
  // As another one was, with its samples marked.
  ImuBuffer(std::deque<ImuSample> samples, const Memory& memory)
      : memory_(memory), samples_(std::move(samples)) {}

  const Memory& memory() const { return memory_; }

  // Returns false, and ignores the sample, unless it is later than all others. Marks gaps and
  // clipped axes.
  bool Add(const ImuSample& sample);

  bool empty() const { return samples_.empty(); }
  const ImuSample& newest() const { return samples_.back(); }
  const std::deque<ImuSample>& samples() const { return samples_; }
  std::uint64_t discarded() const { return discarded_; }  // How many came before those.
  bool Reaches(Nanoseconds time) const { return !empty() && newest().time >= time; }

  // The signal at `time`, constant beyond the first and last sample. The buffer must not be empty.
  ImuSample At(Nanoseconds time) const;

  // The samples within (begin, end), with interpolated ones at both ends.
  std::vector<ImuSample> Between(Nanoseconds begin, Nanoseconds end) const;

  // Frees what no query from `time` on needs.
  void DiscardBefore(Nanoseconds time);

 private:
  bool ContinuesLine(const ImuSample& sample) const;
  std::uint8_t ClippedAxes(const ImuSample& sample);

  Memory memory_;
  std::deque<ImuSample> samples_;
  std::uint64_t discarded_ = 0;
};

}  // namespace otolith
