#pragma once

#include <optional>
#include <vector>

#include "common/runtime/shared_bytes.h"
#include "common/sensors/time.h"

namespace otolith {

// 8-bit grey, row by row without padding.
struct Image {
  int width = 0;
  int height = 0;
  SharedBytes pixels;

  bool empty() const { return pixels.view.empty(); }
};

struct ImageFrame {
  Nanoseconds time = 0;
  // Indexed by camera. A missing image is empty or, if it is the last, left out.
  std::vector<Image> images;
  std::optional<Nanoseconds> stamp;  // As the source gave it, once `time` is no longer that.
  bool stale = false;  // Whether its images are left out, as repeated or to save power.

  bool Has(size_t camera) const { return camera < images.size() && !images[camera].empty(); }
};

}  // namespace otolith
