#include "common/geometry/geodesy.h"

#include <GeographicLib/LocalCartesian.hpp>

#include <vector>

namespace otolith {
namespace {

GeographicLib::LocalCartesian FrameAt(const Geodetic& origin) {
  return {origin.latitude_deg, origin.longitude_deg, origin.height_m};
}

}  // namespace

Eigen::Vector3d ToEnu(const Geodetic& origin, const Geodetic& place) {
  Eigen::Vector3d enu;
  FrameAt(origin).Forward(place.latitude_deg, place.longitude_deg, place.height_m, enu.x(), enu.y(),
                          enu.z());
  return enu;
}

Geodetic FromEnu(const Geodetic& origin, const Eigen::Vector3d& position) {
  Geodetic place;
  FrameAt(origin).Reverse(position.x(), position.y(), position.z(), place.latitude_deg,
                          place.longitude_deg, place.height_m);
  return place;
}

Eigen::Quaterniond EnuFromLocalLevel(const Geodetic& origin, const Geodetic& place) {
  Eigen::Vector3d enu;
  std::vector<double> by_rows(9);
  FrameAt(origin).Forward(place.latitude_deg, place.longitude_deg, place.height_m, enu.x(), enu.y(),
                          enu.z(), by_rows);
  return Eigen::Quaterniond(Eigen::Matrix3d(Eigen::Matrix3d::Map(by_rows.data()).transpose()));
}

}  // namespace otolith
