#include "services/tracker/corners.h"

#include <algorithm>
#include <cmath>

#include "services/tracker/patch.h"

namespace otolith::tracker {
namespace {

// Corners are sought on level 1, where a small window covers most of a patch and noise is less.
constexpr int kWindowRadius = 2;

// Rows of the image are columns here, so that both are contiguous.
Eigen::ArrayXXf WindowMeans(const Eigen::ArrayXXf& values) {
  constexpr int kSide = 2 * kWindowRadius + 1;
  const Eigen::Index width = values.rows() - kSide + 1;
  const Eigen::Index height = values.cols() - kSide + 1;
  const auto down = [&](int i) { return values.middleCols(i, height); };
  const Eigen::ArrayXXf sums = down(0) + 2 * (down(1) + down(3)) + 3 * down(2) + down(4);
  const auto across = [&](int i) { return sums.middleRows(i, width); };
  return (across(0) + 2 * (across(1) + across(3)) + 3 * across(2) + across(4)) / 81;
}

// The smaller eigenvalue of the mean structure tensor at each pixel of a rectangle of `half`.
Eigen::ArrayXXf Strengths(const Plane& half, const Eigen::Vector2i& first, Eigen::Vector2i size) {
  using Bytes = Eigen::Array<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic>;
  size.array() += 2 * kWindowRadius;
  const Pixels pixels = half.pixels(first.y() - kWindowRadius - 1);
  const Eigen::ArrayXXf grey =
      Bytes::Map(pixels.origin + first.x() - kWindowRadius - 1, size.x() + 2, size.y() + 2,
                 Eigen::OuterStride<>(pixels.stride))
          .cast<float>();
  const auto shifted = [&](int x, int y) { return grey.block(1 + x, 1 + y, size.x(), size.y()); };
  // Per pixel of the full image.
  const Eigen::ArrayXXf dx = (shifted(1, 0) - shifted(-1, 0)) / 4;
  const Eigen::ArrayXXf dy = (shifted(0, 1) - shifted(0, -1)) / 4;
  const Eigen::ArrayXXf xx = WindowMeans(dx * dx);
  const Eigen::ArrayXXf xy = WindowMeans(dx * dy);
  const Eigen::ArrayXXf yy = WindowMeans(dy * dy);
  return (xx + yy - ((xx - yy).square() + 4 * xy.square()).sqrt()) / 2;
}

bool AnyWithin(std::span<const Eigen::Vector2f> points, const Eigen::Vector2f& point,
               float radius) {
  return std::ranges::any_of(points, [&](const Eigen::Vector2f& other) {
    return (other - point).squaredNorm() < radius * radius;
  });
}

}  // namespace

CornerGrid::CornerGrid(int width, int height, int cells) : size_(width, height) {
  const double side = std::max(8.0, std::sqrt(static_cast<double>(width) * height / cells));
  counts_ = (size_.cast<double>() / side).array().round().max(1).cast<int>();
  cell_size_ = size_.cast<float>().cwiseQuotient(counts_.cast<float>());
  points_.resize(counts_.prod());
}

void CornerGrid::Clear() {
  for (std::vector<Eigen::Vector2f>& cell : points_) cell.clear();
}

bool CornerGrid::TryAdd(const Eigen::Vector2f& point) {
  constexpr size_t kMostInCell = 2;
  const Eigen::Vector2i cell = CellOf(point);
  if (PointsIn(cell).size() == kMostInCell ||
      AnyWithin(PointsAround(cell), point, cell_size_.minCoeff() / 5)) {
    return false;
  }
  PointsIn(cell).push_back(point);
  return true;
}

std::vector<Eigen::Vector2f> CornerGrid::Fill(const Pyramid& pyramid, const Mask& mask,
                                              double min_gradient) {
  std::vector<Eigen::Vector2f> corners;
  for (int row = 0; row < counts_.y(); ++row) {
    for (int column = 0; column < counts_.x(); ++column) {
      if (!PointsIn({column, row}).empty()) continue;
      const Corner corner = BestCorner(pyramid[1], mask, {column, row});
      if (corner.strength < min_gradient * min_gradient) continue;
      PointsIn({column, row}).push_back(corner.position);
      corners.push_back(corner.position);
    }
  }
  return corners;
}

Eigen::Vector2i CornerGrid::CellOf(const Eigen::Vector2f& point) const {
  return point.cwiseQuotient(cell_size_).cast<int>().array().max(0).min(counts_.array() - 1);
}

std::vector<Eigen::Vector2f>& CornerGrid::PointsIn(const Eigen::Vector2i& cell) {
  return points_[cell.y() * counts_.x() + cell.x()];
}

std::vector<Eigen::Vector2f> CornerGrid::PointsAround(const Eigen::Vector2i& cell) {
  std::vector<Eigen::Vector2f> points;
  for (int y = std::max(cell.y() - 1, 0); y < std::min(cell.y() + 2, counts_.y()); ++y) {
    for (int x = std::max(cell.x() - 1, 0); x < std::min(cell.x() + 2, counts_.x()); ++x) {
      std::ranges::copy(PointsIn({x, y}), std::back_inserter(points));
    }
  }
  return points;
}

CornerGrid::Corner CornerGrid::BestCorner(const Plane& half, const Mask& mask,
                                          const Eigen::Vector2i& cell) {
  constexpr float kMargin = kPatchMargin + 2;
  const Eigen::Array2f corner = cell.cast<float>().array() * cell_size_.array();
  const Eigen::Array2f end =
      (corner + cell_size_.array()).min(size_.cast<float>().array() - kMargin);
  const Eigen::Vector2i first = (corner.max(kMargin) / 2).ceil().cast<int>();
  const Eigen::Vector2i size = (end / 2).ceil().cast<int>().matrix() - first;
  Corner best;
  if (size.minCoeff() <= 0) return best;

  const Eigen::ArrayXXf strengths = Strengths(half, first, size);
  const std::vector<Eigen::Vector2f> neighbours = PointsAround(cell);
  for (int y = 0; y < size.y(); ++y) {
    for (int x = 0; x < size.x(); ++x) {
      if (strengths(x, y) <= best.strength) continue;
      const Eigen::Vector2f position = 2 * (first + Eigen::Vector2i(x, y)).cast<float>();
      if (mask.Allows(position) && !AnyWithin(neighbours, position, cell_size_.minCoeff() / 2)) {
        best = {position, strengths(x, y)};
      }
    }
  }
  return best;
}

}  // namespace otolith::tracker
