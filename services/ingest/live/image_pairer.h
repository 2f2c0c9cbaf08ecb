#pragma once

#include <array>
#include <deque>
#include <optional>

#include "common/sensors/image.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Makes frames of images that arrive one by one, each camera's in increasing time.
class ImagePairer {
 public:
  // An image goes on alone once `patience` later ones of its camera have come, and from then on
  // they go at once until the other camera is heard again. `log` must outlive the pairer.
  ImagePairer(int cameras, size_t patience, const SkipLog& log)
      : stereo_(cameras == 2), patience_(patience), log_(log) {}

  void Add(int camera, Nanoseconds time, Image image);
  void StopWaiting() { patience_ = 0; }

  // The next frame, if it is complete or not worth waiting for.
  std::optional<ImageFrame> Next();

 private:
  struct Waiting {
    Nanoseconds time = 0;
    Image image;
  };

  std::optional<int> LoneCamera();
  bool FallsBetweenLefts(Nanoseconds time) const;
  ImageFrame Take(bool left, bool right);

  bool stereo_;
  size_t patience_;
  const SkipLog& log_;
  std::array<std::deque<Waiting>, 2> waiting_;
  std::array<bool, 2> silent_{};
  std::optional<Nanoseconds> last_frame_;
  std::optional<Nanoseconds> last_left_;
  Nanoseconds left_period_ = 0;
  bool noted_ = false;
};

}  // namespace otolith::ingest
