#pragma once

#include <Eigen/Core>

#include <span>

#include "common/runtime/errors.h"

namespace otolith {

// The last step of every lens: from its own image plane to pixels.
struct Intrinsics {
  // Takes fx, fy, cx, cy from the front of `parameters`. Throws InputError.
  explicit Intrinsics(std::span<const double> parameters)
      : focal(parameters[0], parameters[1]), centre(parameters[2], parameters[3]) {
    if (focal.minCoeff() <= 0) throw InputError("the focal lengths must be positive");
  }

  Eigen::Vector2d ToPixel(const Eigen::Vector2d& point) const {
    return focal.cwiseProduct(point) + centre;
  }
  Eigen::Vector2d FromPixel(const Eigen::Vector2d& pixel) const {
    return (pixel - centre).cwiseQuotient(focal);
  }

  Eigen::Vector2d focal;
  Eigen::Vector2d centre;
};

}  // namespace otolith
