#include "services/mapper/update_queue.h"

#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/runtime/sleep.h"

namespace otolith::mapper {
namespace {

// In frames. A lossless tracker may be two seconds ahead of the estimator, and must not find it
// full.
constexpr LinkCapacity kImageCapacity{.lossless = 256, .live = 32};
constexpr LinkCapacity kKeyframeCapacity{.lossless = 16, .live = 64};
constexpr size_t kLongestQueue = 600;

}  // namespace

UpdateQueue::UpdateQueue(const std::string& images, const std::string& keyframes,
                         const ServiceContext& context)
    : images_(images, kImageCapacity, context.ReceiverKeys(images)),
      keyframes_(keyframes, kKeyframeCapacity, context.ReceiverKeys(keyframes)),
      thread_([this](const std::stop_token& stop) { Read(stop); }) {}

std::optional<UpdateQueue::Item> UpdateQueue::Take(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait_for(lock, patience, [&] { return !items_.empty(); })) return std::nullopt;
  Item item = std::move(items_.front());
  items_.pop_front();
  changed_.notify_all();
  return item;
}

size_t UpdateQueue::size() const {
  const std::scoped_lock lock(mutex_);
  return items_.size();
}

void UpdateQueue::Read(const std::stop_token& stop) {
  try {
    while (const std::optional<Parcel> parcel = keyframes_.Receive(stop)) Accept(*parcel, stop);
  } catch (const UpstreamError& error) {
    LogWarning(std::string("the keyframes broke off: ") + error.what());
  }
  Put({End{}}, stop);
}

// A message that cannot be read is like one that was dropped.
void UpdateQueue::Accept(const Parcel& parcel, const std::stop_token& stop) {
  try {
    auto message = UnpackOdometry(parcel);
    if (auto* start = std::get_if<StreamStart>(&message)) {
      if (start->run_id != start_.run_id) next_images_.reset();
      start_ = std::move(*start);
      return Put({Start{start_, parcel.next.sequence > 1}}, stop);
    }
    auto& update = std::get<OdometryUpdate>(message);
    const bool wanted = update.frame && update.frame->keyframe;
    ImageFrame images =
        update.image_time ? ImagesAt(*update.image_time, wanted, stop) : ImageFrame{};
    Put({std::move(update), std::move(images)}, stop);
  } catch (const InputError& error) {
    LogWarning(std::string("passed over a message: ") + error.what());
  }
}

// Passes over all earlier ones. The tracker has sent them before the estimator heard of the frame,
// so they are worth waiting for.
ImageFrame UpdateQueue::ImagesAt(Nanoseconds time, bool wanted, const std::stop_token& stop) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point deadline =
      Clock::now() + std::chrono::milliseconds(start_.policy == LinkPolicy::kLossless ? 2000 : 100);
  while (!next_images_ || next_images_->time < time) {
    const std::optional<Parcel> parcel = images_.Ready() ? images_.Receive(stop) : std::nullopt;
    if (!parcel) {
      const bool may_come = images_.connected() || Clock::now() < made_ + kLinkSilence;
      if (!wanted || !may_come || Clock::now() > deadline ||
          !SleepFor(std::chrono::milliseconds(1), stop))
        return {};
      continue;
    }
    Unpacked message = Unpack(*parcel, image_start_.rig);
    if (auto* start = std::get_if<StreamStart>(&message)) image_start_ = std::move(*start);
    if (auto* frame = std::get_if<ImageFrame>(&message);
        frame != nullptr && image_start_.run_id == start_.run_id)
      next_images_ = std::move(*frame);
  }
  return wanted && next_images_->time == time ? *next_images_ : ImageFrame{};
}

void UpdateQueue::Put(Item item, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait(lock, stop, [&] { return items_.size() < kLongestQueue; })) return;
  items_.push_back(std::move(item));
  changed_.notify_all();
}

}  // namespace otolith::mapper
