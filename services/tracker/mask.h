#pragma once

#include <Eigen/Core>

#include <vector>

#include "common/sensors/rig.h"

namespace otolith::tracker {

// Tells where a patch would touch none of the pixels that a camera's mask rules out.
class Mask {
 public:
  explicit Mask(const Camera& camera);

  // `point` is inside the image.
  bool Allows(const Eigen::Vector2f& point) const {
    return allowed_.empty() ||
           allowed_[static_cast<size_t>(point.y()) * width_ + static_cast<size_t>(point.x())];
  }

 private:
  size_t width_;
  std::vector<bool> allowed_;  // Empty without a mask.
};

}  // namespace otolith::tracker
