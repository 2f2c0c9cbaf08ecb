#pragma once

#include <array>
#include <cstddef>
#include <numbers>
#include <optional>

namespace otolith {

constexpr double kStandardGravity = 9.80665;  // m/s^2 in the unit g.

// The units in which the user says that a source gives its IMU samples.
struct ImuUnits {
  enum class Gyro { kAuto, kRadians, kDegrees, kMilliradians };
  enum class Accel { kAuto, kMetres, kG, kMilliG };

  Gyro gyro = Gyro::kAuto;
  Accel accel = Accel::kAuto;

  // The factors to rad/s and m/s^2. Nothing where the source decides.
  std::optional<double> GyroFactor() const {
    constexpr std::array kFactors{1.0, 1.0, std::numbers::pi / 180, 1e-3};
    if (gyro == Gyro::kAuto) return std::nullopt;
    return kFactors[static_cast<size_t>(gyro)];
  }
  std::optional<double> AccelFactor() const {
    constexpr std::array kFactors{1.0, 1.0, kStandardGravity, kStandardGravity / 1000};
    if (accel == Accel::kAuto) return std::nullopt;
    return kFactors[static_cast<size_t>(accel)];
  }
};

}  // namespace otolith
