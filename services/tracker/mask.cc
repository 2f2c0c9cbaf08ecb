#include "services/tracker/mask.h"

#include "services/tracker/kernels.h"

namespace otolith::tracker {
namespace {

// Rules out all that is within a patch's reach of a ruled-out pixel, along one row or column.
void ErodeLine(size_t first, size_t stride, size_t count, std::vector<bool>& allowed) {
  constexpr size_t kReach = kPatchSide / 2 + 2;
  std::vector<bool> line(count);
  for (size_t i = 0; i < count; ++i) line[i] = allowed[first + i * stride];
  for (const bool forwards : {true, false}) {
    size_t distance = kReach;
    for (size_t step = 0; step < count; ++step) {
      const size_t i = forwards ? step : count - 1 - step;
      distance = line[i] ? distance + 1 : 0;
      if (distance <= kReach) allowed[first + i * stride] = false;
    }
  }
}

}  // namespace

Mask::Mask(const Camera& camera)
    : width_(camera.width), allowed_(camera.mask.view.begin(), camera.mask.view.end()) {
  if (allowed_.empty()) return;
  const size_t height = camera.height;
  for (size_t row = 0; row < height; ++row) ErodeLine(row * width_, 1, width_, allowed_);
  for (size_t column = 0; column < width_; ++column) ErodeLine(column, width_, height, allowed_);
}

}  // namespace otolith::tracker
