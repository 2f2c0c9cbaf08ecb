#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/stamps.h"

// Autopilots and ROS write tables whose names and units only their documentation explains.
namespace otolith {

// SCALED_IMU, RAW_IMU and HIGHRES_IMU have the same names, and differ in their units.
constexpr std::string_view kMavlinkImuDialect = "MAVLink's IMU messages";

// A header in the names that FindColumn knows, with the units that its writer implies.
struct Translation {
  // A column with the part of each time that is less than a second.
  struct Fraction {
    size_t column;
    TimeUnit unit;
  };

  std::vector<std::string> names;  // In the header's order.
  std::string_view dialect;        // Empty for none.
  std::optional<Fraction> fraction;
  std::optional<size_t> instance;  // The column that tells several sensors of one kind apart.
};

Translation Translate(const std::vector<std::string>& header);

}  // namespace otolith
