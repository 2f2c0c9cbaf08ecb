#include "services/ingest/live/image_pairer.h"

#include <fmt/core.h>

#include "common/files/trajectory.h"
#include "common/sensors/rig.h"
#include "services/ingest/sources/frame_reader.h"

namespace otolith::ingest {

void ImagePairer::Add(int camera, Nanoseconds time, Image image) {
  silent_[camera] = false;
  if (camera == kLeft) {
    const Nanoseconds step = time - last_left_.value_or(time);
    left_period_ = left_period_ == 0 ? step : std::min(left_period_, step);
    last_left_ = time;
  }
  if (!last_frame_ || time > *last_frame_ + kPairTolerance)
    waiting_[camera].push_back({time, std::move(image)});
}

std::optional<ImageFrame> ImagePairer::Next() {
  const auto& [left, right] = waiting_;
  while (true) {
    if (!left.empty() && !right.empty() &&
        std::abs(left.front().time - right.front().time) <= kPairTolerance)
      return Take(true, true);
    const std::optional<int> lone = LoneCamera();
    if (!lone) return std::nullopt;
    const Nanoseconds time = waiting_[*lone].front().time;
    if (stereo_ && !std::exchange(noted_, true))
      log_.Note(fmt::format("camera {} at {} s: {}", *lone, FormatSeconds(time), kLoneImageRemark));
    if (*lone == kLeft || !FallsBetweenLefts(time)) return Take(*lone == kLeft, *lone == kRight);
    waiting_[kRight].pop_front();
  }
}

// The camera whose oldest image will get no partner.
std::optional<int> ImagePairer::LoneCamera() {
  const auto& [left, right] = waiting_;
  if (!left.empty() && !right.empty())
    return left.front().time < right.front().time ? kLeft : kRight;
  const int camera = left.empty() ? kRight : kLeft;
  if (waiting_[camera].size() <= (stereo_ && !silent_[1 - camera] ? patience_ : 0))
    return std::nullopt;
  silent_[1 - camera] = true;
  return camera;
}

// A right image makes a frame of its own only in place of a left one.
bool ImagePairer::FallsBetweenLefts(Nanoseconds time) const {
  const Nanoseconds clearance = left_period_ * 3 / 4;
  return (last_frame_ && time - *last_frame_ <= clearance) ||
         (!waiting_[kLeft].empty() && waiting_[kLeft].front().time - time <= clearance);
}

ImageFrame ImagePairer::Take(bool left, bool right) {
  ImageFrame frame{waiting_[left ? kLeft : kRight].front().time, std::vector<Image>(right ? 2 : 1)};
  for (const int camera : {kLeft, kRight}) {
    if (!(camera == kLeft ? left : right)) continue;
    frame.images[camera] = std::move(waiting_[camera].front().image);
    waiting_[camera].pop_front();
  }
  last_frame_ = frame.time;
  return frame;
}

}  // namespace otolith::ingest
