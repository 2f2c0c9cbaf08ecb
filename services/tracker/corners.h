#pragma once

#include <Eigen/Core>

#include <span>
#include <vector>

#include "services/tracker/mask.h"
#include "services/tracker/pyramid.h"

namespace otolith::tracker {

// Spreads corners over a grid of about `cells` square cells.
class CornerGrid {
 public:
  CornerGrid(int width, int height, int cells);

  // Forgets all points.
  void Clear();

  // Enters a point in the image, unless its cell is crowded or another point is too close.
  bool TryAdd(const Eigen::Vector2f& point);

  // Enters and returns the best corner (by Shi and Tomasi's measure) of each empty cell, where its
  // gradient in the weaker direction is at least `min_gradient` grey levels per pixel.
  std::vector<Eigen::Vector2f> Fill(const Pyramid& pyramid, const Mask& mask, double min_gradient);

 private:
  struct Corner {
    Eigen::Vector2f position = Eigen::Vector2f::Zero();
    float strength = 0;  // The squared gradient.
  };

  Eigen::Vector2i CellOf(const Eigen::Vector2f& point) const;
  std::vector<Eigen::Vector2f>& PointsIn(const Eigen::Vector2i& cell);
  std::vector<Eigen::Vector2f> PointsAround(const Eigen::Vector2i& cell);
  Corner BestCorner(const Plane& half, const Mask& mask, const Eigen::Vector2i& cell);

  Eigen::Vector2i size_;
  Eigen::Vector2i counts_;
  Eigen::Vector2f cell_size_;
  std::vector<std::vector<Eigen::Vector2f>> points_;
};

}  // namespace otolith::tracker
