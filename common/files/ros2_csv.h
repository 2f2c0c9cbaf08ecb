#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <vector>

#include "common/files/text.h"

namespace otolith {

// `ros2 topic echo --csv` writes no header. Gives the one that goes with this row of an Imu or a
// NavSatFix, which begins with seconds, nanoseconds and a frame's name. Empty for any other row.
inline std::vector<std::string> HeaderOfRos2Row(const std::vector<std::string>& row) {
  if (row.size() < 3 || !Parse<std::uint32_t>(row[0]) || !Parse<std::uint32_t>(row[1]) ||
      Parse<double>(row[2]))
    return {};
  const auto covariance = [](const std::string& of) {
    std::string names;
    for (int i = 0; i < 9; ++i) names += fmt::format(" {}_covariance{}", of, i);
    return names;
  };
  const auto vector = [&](const std::string& name) {
    return fmt::format(" {0}.x {0}.y {0}.z", name) + covariance(name);
  };
  const std::string imu = " orientation.x orientation.y orientation.z orientation.w" +
                          covariance("orientation") + vector("angular_velocity") +
                          vector("linear_acceleration");
  const std::string fix = " status.status status.service latitude longitude altitude" +
                          covariance("position") + " position_covariance_type";
  for (const std::string& fields : {imu, fix}) {
    std::vector<std::string> header = Words("stamp.sec stamp.nanosec frame_id" + fields);
    if (header.size() == row.size()) return header;
  }
  return {};
}

}  // namespace otolith
