#pragma once

#include <cstdint>
#include <vector>

namespace otolith::ingest {

// A pattern of overlapping tiles of all sizes, which repeats without a seam.
class Texture {
 public:
  explicit Texture(int seed);

  // The grey level around (u, v), averaged over about `footprint`. All three are in texels, and u
  // and v are positive.
  float Sample(float u, float v, float footprint) const;

 private:
  float SampleLevel(int level, float u, float v) const;

  std::vector<std::vector<std::uint8_t>> levels_;  // Each is half the size of the one before.
};

}  // namespace otolith::ingest
