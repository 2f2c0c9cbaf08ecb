#pragma once

#include <Eigen/Geometry>

#include <span>
#include <vector>

#include "services/ingest/simulator/texture.h"

namespace otolith::ingest {

// A textured room around the flight, with crates along its walls.
class Scene {
 public:
  using Box = Eigen::AlignedBox3f;

  explicit Scene(int seed);

  // The grey levels seen from inside the room by pixels that are `pixel_angle` radians wide.
  PerRay<float> Look(const Eigen::Vector3f& origin, const Bundle& rays, float pixel_angle) const;

  // The crates that a cone of rays might touch. `axis` is of length 1.
  std::vector<Box> CratesInCone(const Eigen::Vector3f& origin, const Eigen::Vector3f& axis,
                                float half_angle) const;

  // How far one ray goes before it meets the room or one of `crates`, by default all of them.
  float Distance(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray,
                 std::span<const Box> crates) const;
  float Distance(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray) const {
    return Distance(origin, ray, crates_);
  }

 private:
  struct Hits {
    PerRay<float> distance;
    PerRay<int> axis;  // Of the surface's normal.
  };

  Hits Trace(const Eigen::Vector3f& origin, const Bundle& rays, std::span<const Box> crates) const;

  Box room_;
  std::vector<Box> crates_;
  Texture texture_;
};

}  // namespace otolith::ingest
