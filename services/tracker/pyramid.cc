#include "services/tracker/pyramid.h"

#include <algorithm>

namespace otolith::tracker {

void Plane::Assign(const Image& image) {
  Resize(image.width, image.height);
  for (int row = 0; row < height_; ++row) {
    std::copy_n(&image.pixels.view[static_cast<size_t>(row) * width_], width_, &data_[Offset(row)]);
  }
  FillBorder();
}

void Plane::AssignHalf(const Plane& source) {
  Resize((source.width() + 1) / 2, (source.height() + 1) / 2);
  for (int row = 0; row < height_; ++row) {
    HalveRow(source.pixels(2 * row), width_, &data_[Offset(row)]);
  }
  FillBorder();
}

void Plane::Resize(int width, int height) {
  width_ = width;
  height_ = height;
  data_.resize(stride() * (height + 2 * kBorder));
}

void Plane::FillBorder() {
  for (int row = 0; row < height_; ++row) {
    std::uint8_t* first = &data_[Offset(row)];
    std::fill_n(first - kBorder, kBorder, first[0]);
    std::fill_n(first + width_, kBorder, first[width_ - 1]);
  }
  const auto whole_row = [&](int row) { return &data_[Offset(row) - kBorder]; };
  for (int i = 1; i <= kBorder; ++i) {
    std::copy_n(whole_row(0), stride(), whole_row(-i));
    std::copy_n(whole_row(height_ - 1), stride(), whole_row(height_ - 1 + i));
  }
}

void BuildPyramid(const Image& image, Pyramid& pyramid) {
  pyramid[0].Assign(image);
  for (int level = 1; level < kPyramidLevels; ++level) {
    pyramid[level].AssignHalf(pyramid[level - 1]);
  }
}

}  // namespace otolith::tracker
