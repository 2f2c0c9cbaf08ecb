#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>

#include <cmath>

namespace otolith {

// A place on the WGS 84 ellipsoid.
struct Geodetic {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double height_m = 0;  // Above the ellipsoid, not the sea.

  bool IsOnEarth() const {
    return std::abs(latitude_deg) <= 90 && std::abs(longitude_deg) <= 360 &&
           std::abs(height_m) <= 1e6;
  }
};

// ENU is the Cartesian frame whose x, y and z point east, north and up at `origin`.
Eigen::Vector3d ToEnu(const Geodetic& origin, const Geodetic& place);
Geodetic FromEnu(const Geodetic& origin, const Eigen::Vector3d& position);

// Turns what is east, north and up at `place` into that frame.
Eigen::Quaterniond EnuFromLocalLevel(const Geodetic& origin, const Geodetic& place);

}  // namespace otolith
