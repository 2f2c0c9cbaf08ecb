#include "services/ingest/live/image_waiter.h"

#include <fmt/core.h>

#include "common/files/trajectory.h"

namespace otolith::ingest {

ImageWaiter::ImageWaiter(const std::vector<int>& numbers, size_t patience, bool mend_stamps,
                         ImageSchedule schedule, const SkipLog& log)
    : patience_(patience), log_(log), assembler_(numbers, mend_stamps, log, schedule) {
  for (const int number : numbers) senders_.push_back({number});
}

void ImageWaiter::Add(size_t camera, Nanoseconds time, Image image) {
  constexpr std::uint64_t kHabit = 10;  // A camera that joins again is late once or twice.
  Sender& sender = senders_[camera];
  sender.silent = false;
  if (sender.last) assembler_.AddStep(camera, time - *sender.last);
  sender.last = time;
  std::string place = fmt::format("camera {} at {} s", sender.number, FormatSeconds(time));
  if (!last_frame_ || time > *last_frame_ + assembler_.tolerance()) {
    sender.late = 0;
    assembler_.Add(camera, {time, std::move(place), std::move(image)});
  } else if (++sender.late == kHabit && !std::exchange(sender.noted_late, true)) {
    log_.Note(fmt::format(
        "{}: its images come more than {} frames after the other cameras', too late to be used",
        place, patience_));
  }
}

std::optional<ImageFrame> ImageWaiter::Next(Nanoseconds overdue) {
  while (const std::optional<Nanoseconds> oldest = assembler_.Oldest()) {
    if (*oldest >= overdue && IsWorthWaiting()) break;
    for (size_t camera = 0; camera < senders_.size(); ++camera)
      senders_[camera].silent |= assembler_.waiting(camera) == 0;
    std::optional<FrameAssembler<Arrival>::Frame> taken = assembler_.Take();
    if (!taken) continue;
    last_frame_ = taken->stamp;
    ImageFrame frame{.time = taken->time, .stamp = taken->stamp, .stale = !taken->chosen};
    if (frame.stale) return frame;
    for (std::optional<Arrival>& arrival : taken->items)
      frame.images.push_back(arrival ? std::move(arrival->image) : Image{});
    while (frame.images.back().empty()) frame.images.pop_back();
    return frame;
  }
  return std::nullopt;
}

bool ImageWaiter::IsWorthWaiting() const {
  bool expected = false;
  for (size_t camera = 0; camera < senders_.size(); ++camera) {
    if (assembler_.waiting(camera) > patience_) return false;
    expected |= assembler_.waiting(camera) == 0 && !senders_[camera].silent;
  }
  return expected;
}

}  // namespace otolith::ingest
