#include "services/ingest/stamps/repeat_filter.h"

#include <algorithm>
#include <utility>

namespace otolith::ingest {

void RepeatFilter::OnFrame(const ImageFrame& frame) {
  // A longer run is a view that does not change: darkness, or a simulator without noise.
  constexpr int kMostRepeats = 3;
  if (!on_ || frame.images.empty()) return next_.OnFrame(frame);
  ImageFrame fresh = frame;
  for (size_t camera = 0; camera < frame.images.size(); ++camera) {
    if (!frame.Has(camera)) continue;
    Last& last = last_.at(camera);
    const SharedBytes& pixels = frame.images[camera].pixels;
    const bool same = std::ranges::equal(pixels.view, last.pixels.view);
    if (!same && last.repeats > 0 && last.repeats <= kMostRepeats && !std::exchange(noted_, true)) {
      log_.Note(
          "a camera repeats images under new stamps; they are left out, and the IMU gives those "
          "frames their poses");
    }
    last = {pixels, same ? std::min(last.repeats, kMostRepeats) + 1 : 0};
    if (same && last.repeats <= kMostRepeats) fresh.images[camera] = {};
  }
  while (!fresh.images.empty() && fresh.images.back().empty()) fresh.images.pop_back();
  fresh.stale = fresh.images.empty();
  next_.OnFrame(fresh);
}

}  // namespace otolith::ingest
