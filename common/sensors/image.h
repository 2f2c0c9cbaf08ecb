#pragma once

#include <vector>

#include "common/runtime/shared_bytes.h"
#include "common/sensors/time.h"

namespace otolith {

// 8-bit grey, row by row without padding.
struct Image {
  int width = 0;
  int height = 0;
  SharedBytes pixels;
};

struct ImageFrame {
  Nanoseconds time = 0;
  std::vector<Image> images;  // Left, then right unless that one is missing.
};

}  // namespace otolith
