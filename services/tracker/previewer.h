#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "common/sensors/image.h"
#include "common/sensors/tracks.h"

namespace otolith::tracker {

// Makes a Preview of the last frame when one is wanted. To note a frame costs next to nothing.
// Thread-safe.
class Previewer {
 public:
  // Otherwise a preview has the first camera with an image.
  void ShowEveryCamera(bool every) { every_camera_ = every; }
  void Note(const ImageFrame& frame, const TrackedFrame& tracks);

  // Serialized, and empty without an image.
  SharedBytes Make() const;

 private:
  std::atomic<bool> every_camera_ = false;
  mutable std::mutex mutex_;
  ImageFrame frame_;
  std::deque<TrackedFrame> recent_;
};

}  // namespace otolith::tracker
