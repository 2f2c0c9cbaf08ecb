#include "services/ingest/simulator/scene.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/random.h"

namespace otolith::ingest {

namespace {

constexpr float kTexelsPerMetre = 110;

float Smallest(float a, float b, float c) { return std::min(a, std::min(b, c)); }
float Largest(float a, float b, float c) { return std::max(a, std::max(b, c)); }

}  // namespace

Scene::Scene(int seed)
    : room_(Eigen::Vector3f(-6.5, -5.5, -1.8F), Eigen::Vector3f(6.5, 5.5, 2.4F)), texture_(seed) {
  constexpr size_t kCrates = 12;
  constexpr float kClearance = 0.8F;
  const Eigen::Vector3f reach = Flight::Reach().cast<float>().array() + kClearance;
  const Box airspace(-reach, reach);
  Random random(seed, Random::Stream::kScene);
  const auto uniform = [&](float low, float high) {
    return static_cast<float>(random.Uniform(low, high));
  };
  while (crates_.size() < kCrates) {
    const Eigen::Vector3f corner{uniform(room_.min().x(), room_.max().x()),
                                 uniform(room_.min().y(), room_.max().y()), room_.min().z()};
    const Eigen::Vector3f size{uniform(0.6F, 1.5), uniform(0.6F, 1.5), uniform(0.8F, 2.8F)};
    const Box crate(corner, corner + size);
    if (room_.contains(crate) && !crate.intersects(airspace)) crates_.push_back(crate);
  }
}

std::vector<Scene::Box> Scene::CratesInCone(const Eigen::Vector3f& origin,
                                            const Eigen::Vector3f& axis, float half_angle) const {
  std::vector<Box> crates;
  for (const Box& crate : crates_) {
    // The cone lies within this distance of its axis as far as the crate reaches.
    const float margin = half_angle * ((crate.center() - origin).norm() + crate.sizes().norm());
    const Eigen::Array3f low = ((crate.min() - origin).array() - margin) / axis.array();
    const Eigen::Array3f high = ((crate.max() - origin).array() + margin) / axis.array();
    if (std::max(0.F, low.min(high).maxCoeff()) <= low.max(high).minCoeff()) {
      crates.push_back(crate);
    }
  }
  return crates;
}

Scene::Hits Scene::Trace(const Eigen::Vector3f& origin, const Bundle& rays,
                         std::span<const Box> crates) const {
  Bundle per_metre;
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i < kBundleSize; ++i) per_metre[axis][i] = 1 / rays[axis][i];
  }
  Hits hits{};
  hits.distance.fill(std::numeric_limits<float>::infinity());
  // A ray is in a box from its last entry into one of the three slabs to its first exit from one.
  const auto intersect = [&](const Box& box, bool from_inside) {
    Bundle enters;
    Bundle exits;
    for (int axis = 0; axis < 3; ++axis) {
      const float low = box.min()[axis] - origin[axis];
      const float high = box.max()[axis] - origin[axis];
      for (int i = 0; i < kBundleSize; ++i) {
        enters[axis][i] = std::min(low * per_metre[axis][i], high * per_metre[axis][i]);
        exits[axis][i] = std::max(low * per_metre[axis][i], high * per_metre[axis][i]);
      }
    }
    const Bundle& faces = from_inside ? exits : enters;
    for (int i = 0; i < kBundleSize; ++i) {
      const float enter = Largest(enters[0][i], enters[1][i], enters[2][i]);
      const float exit = Smallest(exits[0][i], exits[1][i], exits[2][i]);
      const float distance = from_inside ? exit : enter;
      const float known = hits.distance[i];
      const int nearest = Smallest(distance, exit - enter, known - distance) > 0 ? 1 : 0;
      const int past_x = distance != faces[0][i] ? 1 : 0;
      const int past_y = distance != faces[1][i] ? 1 : 0;
      // Arithmetic, since a store under a condition would keep the loop from being vectorized.
      hits.axis[i] += -nearest & (past_x + (past_x & past_y) - hits.axis[i]);
      hits.distance[i] =
          std::min(known, nearest != 0 ? distance : std::numeric_limits<float>::max());
    }
  };
  intersect(room_, true);
  for (const Box& crate : crates) intersect(crate, false);
  return hits;
}

float Scene::Distance(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray,
                      std::span<const Box> crates) const {
  Bundle rays;
  for (int axis = 0; axis < 3; ++axis) rays[axis].fill(ray[axis]);
  return Trace(origin, rays, crates).distance.front();
}

PerRay<float> Scene::Look(const Eigen::Vector3f& origin, const Bundle& rays,
                          float pixel_angle) const {
  const Eigen::Vector3f middle = RayOf(rays, kBundleSize / 2 + kTileSide / 2);
  const Hits hits = Trace(origin, rays, CratesInCone(origin, middle, kTileSide * pixel_angle));
  const Eigen::Vector3f start = origin - room_.min();
  PerRay<float> u;
  PerRay<float> v;
  PerRay<float> footprint;
  for (int i = 0; i < kBundleSize; ++i) {
    const int axis = hits.axis[i];
    const auto normal_part = [&](float x, float y, float z) {
      return axis == 0 ? x : axis == 1 ? y : z;
    };
    const auto texels = [&](int k) {
      return (start[k] + hits.distance[i] * rays[k][i]) * kTexelsPerMetre;
    };
    const float x = texels(0);
    const float y = texels(1);
    const float z = texels(2);
    // The depth shifts the pattern, so that parallel surfaces differ.
    const float shift = 64 + 0.37F * normal_part(x, y, z);
    const float slant = std::max(std::abs(normal_part(rays[0][i], rays[1][i], rays[2][i])), 0.2F);
    u[i] = (axis == 0 ? y : x) + shift;
    v[i] = (axis == 2 ? y : z) + 2 * shift;
    footprint[i] = hits.distance[i] * pixel_angle * kTexelsPerMetre / slant;
  }
  PerRay<float> grey = texture_.Sample(u, v, footprint);
  for (int i = 0; i < kBundleSize; ++i) grey[i] *= 1 - 0.1F * static_cast<float>(hits.axis[i]);
  return grey;
}

void Scene::Cover(const Panel& panel, const Eigen::Vector3f& origin, const Bundle& rays,
                  float pixel_angle, PerRay<float>& grey) const {
  constexpr double kTexels = 3 * kTexelsPerMetre;  // It is near, and so needs a finer pattern.
  const Pose panel_from_world = Inverse(panel.pose);
  const Eigen::Vector3d start = panel_from_world * Eigen::Vector3d(origin.cast<double>());
  PerRay<float> u;
  PerRay<float> v;
  PerRay<float> footprint;
  for (int i = 0; i < kBundleSize; ++i) {
    const Eigen::Vector3d ray = panel_from_world.rotation * RayOf(rays, i).cast<double>();
    const std::optional<double> distance = panel.Hit(start, ray);
    const Eigen::Vector2d place =
        distance ? Eigen::Vector2d((start + *distance * ray).tail<2>()) : Eigen::Vector2d::Zero();
    u[i] = static_cast<float>(64 + kTexels * (place.x() + panel.half_size.x()));
    v[i] = static_cast<float>(64 + kTexels * (place.y() + panel.half_size.y()));
    footprint[i] = static_cast<float>(distance.value_or(0) * pixel_angle * kTexels);
  }
  const PerRay<float> pattern = texture_.Sample(u, v, footprint);
  for (int i = 0; i < kBundleSize; ++i) {
    if (footprint[i] > 0) grey[i] = pattern[i];
  }
}

}  // namespace otolith::ingest
