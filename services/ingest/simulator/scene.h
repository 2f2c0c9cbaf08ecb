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

  struct Hit {
    float distance = 0;
    int axis = 0;  // Of the surface's normal.
  };

  explicit Scene(int seed);

  // The crates that a cone of rays from `origin` might touch. `axis` is of length 1.
  void CratesInCone(const Eigen::Vector3f& origin, const Eigen::Vector3f& axis, float half_angle,
                    std::vector<Box>& crates) const;

  // Where a unit ray from inside the room first meets it or one of `crates`.
  Hit Trace(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray,
            std::span<const Box> crates) const;
  Hit Trace(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray) const {
    return Trace(origin, ray, crates_);
  }

  // The grey level seen along that ray by a pixel that is `pixel_angle` radians wide.
  float Shade(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray, const Hit& hit,
              float pixel_angle) const;

 private:
  Box room_;
  std::vector<Box> crates_;
  Texture texture_;
};

}  // namespace otolith::ingest
