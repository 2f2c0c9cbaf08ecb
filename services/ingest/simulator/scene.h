#pragma once

#include <Eigen/Geometry>

#include <optional>
#include <span>
#include <vector>

#include "common/geometry/pose.h"
#include "services/ingest/simulator/texture.h"

namespace otolith::ingest {

// A textured rectangle in the plane x = 0 of its own frame, in front of all else.
struct Panel {
  Pose pose;
  Eigen::Vector2d half_size;

  // How far a ray goes to meet it, if it does. Both vectors are in its own frame.
  std::optional<double> Hit(const Eigen::Vector3d& origin, const Eigen::Vector3d& ray) const {
    const double distance = -origin.x() / ray.x();
    const bool inside =
        ((origin + distance * ray).tail<2>().cwiseAbs().array() < half_size.array()).all();
    return distance > 0 && inside ? std::optional(distance) : std::nullopt;
  }
};

// A textured room around the flight, with crates along its walls.
class Scene {
 public:
  using Box = Eigen::AlignedBox3f;

  explicit Scene(int seed);

  // The grey levels seen from inside the room by pixels that are `pixel_angle` radians wide.
  PerRay<float> Look(const Eigen::Vector3f& origin, const Bundle& rays, float pixel_angle) const;

  // Paints a panel, whose pose is in the world, over what Look gave.
  void Cover(const Panel& panel, const Eigen::Vector3f& origin, const Bundle& rays,
             float pixel_angle, PerRay<float>& grey) const;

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
