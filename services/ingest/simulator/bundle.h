#pragma once

#include <Eigen/Core>

#include <array>

namespace otolith::ingest {

// Rays are traced a square tile at a time, in loops that the compiler can vectorize.
constexpr int kTileSide = 16;
constexpr int kBundleSize = kTileSide * kTileSide;

// One number for each ray of a bundle.
template <typename T>
using PerRay = std::array<T, kBundleSize>;

// The x, y and z of unit directions.
using Bundle = std::array<PerRay<float>, 3>;

inline Eigen::Vector3f RayOf(const Bundle& bundle, int i) {
  return {bundle[0][i], bundle[1][i], bundle[2][i]};
}

}  // namespace otolith::ingest
