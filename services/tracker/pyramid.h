#pragma once

#include <Eigen/Core>

#include <array>
#include <cstdint>
#include <vector>

#include "common/sensors/image.h"
#include "services/tracker/kernels.h"

namespace otolith::tracker {

// An image whose edge pixels are repeated for kBorder more, so that a patch may overhang it.
class Plane {
 public:
  static constexpr int kBorder = 32;

  int width() const { return width_; }
  int height() const { return height_; }
  Pixels pixels(int row = 0) const { return {&data_[Offset(row)], stride()}; }

  // Whether a point is at least `margin` inside the image. False for NaN.
  bool Contains(const Eigen::Vector2f& point, float margin) const {
    return point.x() >= margin && point.x() <= static_cast<float>(width_ - 1) - margin &&
           point.y() >= margin && point.y() <= static_cast<float>(height_ - 1) - margin;
  }

  // These reuse the plane's memory.
  void Assign(const Image& image);
  void AssignHalf(const Plane& source);

 private:
  std::ptrdiff_t stride() const { return width_ + 2 * kBorder; }
  std::ptrdiff_t Offset(int row) const { return (row + kBorder) * stride() + kBorder; }
  void Resize(int width, int height);
  void FillBorder();

  int width_ = 0;
  int height_ = 0;
  std::vector<std::uint8_t> data_;
};

// Pixel (x, y) of a level is centred on pixel (2x, 2y) of the level before.
constexpr int kPyramidLevels = 4;
using Pyramid = std::array<Plane, kPyramidLevels>;

void BuildPyramid(const Image& image, Pyramid& pyramid);

// Multiplies a position in the image to give that on a level.
constexpr float LevelScale(int level) { return 1.F / static_cast<float>(1 << level); }

}  // namespace otolith::tracker
