#include "services/ingest/simulator/texture.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "services/ingest/simulator/random.h"

namespace otolith::ingest {
namespace {

constexpr int kTextureSide = 1024;
constexpr int kTextureLevels = 7;
constexpr int kQuadStride = kTextureSide + 16;  // A power of two would make rows share cache sets.

// Of a level with this side.
constexpr int QuadIndex(int side, int row, int column) {
  return (2 * (kTextureSide - side) + (row & (side - 1))) * kQuadStride + (column & (side - 1));
}

using Texels = std::vector<std::uint8_t>;

void PaintTile(double size, Random& random, Texels& texels) {
  const int centre_x = static_cast<int>(random.Uniform(0, kTextureSide));
  const int centre_y = static_cast<int>(random.Uniform(0, kTextureSide));
  const double angle = random.Uniform(0, std::numbers::pi);
  const double width = size * random.Uniform(0.3, 1);
  const double grey = random.Uniform(30, 220);
  const double cos = std::cos(angle);
  const double sin = std::sin(angle);
  const int reach = static_cast<int>(std::hypot(size, width)) + 1;
  for (int y = -reach; y <= reach; ++y) {
    for (int x = -reach; x <= reach; ++x) {
      const double depth =
          std::min(size - std::abs(cos * x + sin * y), width - std::abs(cos * y - sin * x));
      if (depth <= 0) continue;
      std::uint8_t& texel = texels[((centre_y + y) & (kTextureSide - 1)) * kTextureSide +
                                   ((centre_x + x) & (kTextureSide - 1))];
      texel = static_cast<std::uint8_t>(texel + std::min(depth, 1.0) * (grey - texel));
    }
  }
}

Texels Halved(const Texels& texels, size_t side) {
  Texels half;
  for (size_t y = 0; y < side; y += 2) {
    for (size_t x = 0; x < side; x += 2) {
      const size_t i = y * side + x;
      half.push_back((texels[i] + texels[i + 1] + texels[i + side] + texels[i + side + 1] + 2) / 4);
    }
  }
  return half;
}

}  // namespace

Texture::Texture(int seed) : quads_(size_t{2} * kTextureSide * kQuadStride) {
  Random random(seed, Random::Stream::kTexture);
  Texels texels(size_t{kTextureSide} * kTextureSide, 128);
  // Large tiles first, and three times as many of each half size, so every scale has corners.
  for (int size = 64, count = 100; size >= 4; size /= 2, count *= 3) {
    for (int i = 0; i < count; ++i) PaintTile(size * random.Uniform(0.6, 1.2), random, texels);
  }
  for (int side = kTextureSide; side > kTextureSide >> kTextureLevels; side /= 2) {
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x) {
        const auto at = [&](int dx, int dy) -> std::uint32_t {
          return texels[((y + dy) & (side - 1)) * side + ((x + dx) & (side - 1))];
        };
        quads_[QuadIndex(side, y, x)] = at(0, 0) | at(1, 0) << 8 | at(0, 1) << 16 | at(1, 1) << 24;
      }
    }
    texels = Halved(texels, side);
  }
}

PerRay<float> Texture::Sample(const PerRay<float>& u, const PerRay<float>& v,
                              const PerRay<float>& footprint) const {
  constexpr float kWidest = (1 << (kTextureLevels - 1)) - 0.01F;
  constexpr std::uint32_t kExponentBits = 0x7F800000;
  PerRay<float> scale;
  PerRay<float> blend;
  for (int i = 0; i < kBundleSize; ++i) {
    const float width = std::min(std::max(footprint[i], 1.F), kWidest);
    scale[i] = 1 / std::bit_cast<float>(std::bit_cast<std::uint32_t>(width) & kExponentBits);
    blend[i] = width * scale[i] - 1;
  }
  PerRay<float> grey = SampleLevel(u, v, scale);
  for (float& fine : scale) fine /= 2;
  const PerRay<float> coarse = SampleLevel(u, v, scale);
  for (int i = 0; i < kBundleSize; ++i) grey[i] += blend[i] * (coarse[i] - grey[i]);
  return grey;
}

PerRay<float> Texture::SampleLevel(const PerRay<float>& u, const PerRay<float>& v,
                                   const PerRay<float>& scale) const {
  PerRay<std::uint32_t> quads;
  PerRay<float> across;
  PerRay<float> down;
  for (int i = 0; i < kBundleSize; ++i) {
    const float x = u[i] * scale[i] - 0.5F;
    const float y = v[i] * scale[i] - 0.5F;
    const int column = static_cast<int>(x);
    const int row = static_cast<int>(y);
    quads[i] = QuadIndex(static_cast<int>(kTextureSide * scale[i]), row, column);
    across[i] = x - static_cast<float>(column);
    down[i] = y - static_cast<float>(row);
  }
  for (std::uint32_t& quad : quads) quad = quads_[quad];
  PerRay<float> grey;
  for (int i = 0; i < kBundleSize; ++i) {
    const auto texel = [&](int shift) {
      return static_cast<float>(static_cast<int>(quads[i] >> shift & 0xFF));
    };
    const float top = texel(0) + across[i] * (texel(8) - texel(0));
    const float bottom = texel(16) + across[i] * (texel(24) - texel(16));
    grey[i] = top + down[i] * (bottom - top);
  }
  return grey;
}

}  // namespace otolith::ingest
