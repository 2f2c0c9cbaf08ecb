#include "services/ingest/simulator/scene.h"

#include <algorithm>
#include <cmath>

#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/random.h"

namespace otolith::ingest {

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

void Scene::CratesInCone(const Eigen::Vector3f& origin, const Eigen::Vector3f& axis,
                         float half_angle, std::vector<Box>& crates) const {
  crates.clear();
  for (const Box& crate : crates_) {
    // The cone lies within this distance of its axis as far as the crate reaches.
    const float margin = half_angle * ((crate.center() - origin).norm() + crate.sizes().norm());
    const Eigen::Array3f low = ((crate.min() - origin).array() - margin) / axis.array();
    const Eigen::Array3f high = ((crate.max() - origin).array() + margin) / axis.array();
    if (std::max(0.F, low.min(high).maxCoeff()) <= low.max(high).minCoeff())
      crates.push_back(crate);
  }
}

Scene::Hit Scene::Trace(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray,
                        std::span<const Box> crates) const {
  const Eigen::Array3f per_metre = ray.array().inverse();
  const auto crossings = [&](const Eigen::Vector3f& corner) -> Eigen::Array3f {
    return (corner - origin).array() * per_metre;
  };
  Hit hit;
  hit.distance = crossings(room_.min()).max(crossings(room_.max())).minCoeff(&hit.axis);
  for (const Box& crate : crates) {
    const Eigen::Array3f low = crossings(crate.min());
    const Eigen::Array3f high = crossings(crate.max());
    Hit entry;
    entry.distance = low.min(high).maxCoeff(&entry.axis);
    const float exit = low.max(high).minCoeff();
    if (entry.distance > 0 && entry.distance < std::min(exit, hit.distance)) hit = entry;
  }
  return hit;
}

float Scene::Shade(const Eigen::Vector3f& origin, const Eigen::Vector3f& ray, const Hit& hit,
                   float pixel_angle) const {
  constexpr float kTexelsPerMetre = 110;
  const Eigen::Vector3f texels = (origin + hit.distance * ray - room_.min()) * kTexelsPerMetre;
  // The depth shifts the pattern, so that parallel surfaces differ.
  const float shift = 64 + 0.37F * texels[hit.axis];
  const float slant = std::max(std::abs(ray[hit.axis]), 0.2F);
  const float footprint = hit.distance * pixel_angle * kTexelsPerMetre / slant;
  const float light = 1 - 0.1F * static_cast<float>(hit.axis);
  return light * texture_.Sample(texels[hit.axis == 0 ? 1 : 0] + shift,
                                 texels[hit.axis == 2 ? 1 : 2] + 2 * shift, footprint);
}

}  // namespace otolith::ingest
