#pragma once

#include <cstdint>
#include <vector>

#include "services/ingest/simulator/bundle.h"

namespace otolith::ingest {

// A pattern of overlapping tiles of all sizes, which repeats without a seam.
class Texture {
 public:
  explicit Texture(int seed);

  // The grey level around (u, v), averaged over about `footprint`. All three are in texels, and u
  // and v are positive.
  PerRay<float> Sample(const PerRay<float>& u, const PerRay<float>& v,
                       const PerRay<float>& footprint) const;

 private:
  // `scale` is a power of 1/2, and names the level.
  PerRay<float> SampleLevel(const PerRay<float>& u, const PerRay<float>& v,
                            const PerRay<float>& scale) const;

  // The levels one below the other, each half the size of the last. An entry holds a texel and its
  // neighbours to the right, below and diagonally, so that one load serves an interpolation.
  std::vector<std::uint32_t> quads_;
};

}  // namespace otolith::ingest
