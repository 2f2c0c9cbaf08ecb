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

Texture::Texture(int seed) {
  Random random(seed, Random::Stream::kTexture);
  Texels texels(size_t{kTextureSide} * kTextureSide, 128);
  // Large tiles first, and three times as many of each half size, so every scale has corners.
  for (int size = 64, count = 100; size >= 4; size /= 2, count *= 3) {
    for (int i = 0; i < count; ++i) PaintTile(size * random.Uniform(0.6, 1.2), random, texels);
  }
  levels_.push_back(std::move(texels));
  for (int level = 1; level < kTextureLevels; ++level) {
    levels_.push_back(Halved(levels_.back(), kTextureSide >> (level - 1)));
  }
}

float Texture::Sample(float u, float v, float footprint) const {
  const float width = std::clamp(footprint, 1.F, (1 << (kTextureLevels - 1)) - 0.01F);
  const int level = std::countr_zero(std::bit_floor(static_cast<unsigned>(width)));
  const float blend = width / static_cast<float>(1 << level) - 1;
  const float fine = SampleLevel(level, u, v);
  return fine + blend * (SampleLevel(level + 1, u, v) - fine);
}

float Texture::SampleLevel(int level, float u, float v) const {
  const int side = kTextureSide >> level;
  const float scale = static_cast<float>(side) / kTextureSide;
  const float x = u * scale - 0.5F;
  const float y = v * scale - 0.5F;
  const int column = static_cast<int>(x);
  const int row = static_cast<int>(y);
  const auto along_row = [&](int y_texel) {
    const std::uint8_t* texels = &levels_[level][static_cast<size_t>(y_texel & (side - 1)) * side];
    const float left = texels[column & (side - 1)];
    const float right = texels[(column + 1) & (side - 1)];
    return left + (x - static_cast<float>(column)) * (right - left);
  };
  const float top = along_row(row);
  return top + (y - static_cast<float>(row)) * (along_row(row + 1) - top);
}

}  // namespace otolith::ingest
