#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "common/runtime/service.h"
#include "common/transport/link_receiver.h"
#include "common/wire/mapping.h"

namespace otolith::mapper {

// Reads the mapper's two links on a thread of its own, and keeps only the images of keyframes. So
// the senders find room while the mapper optimizes.
class UpdateQueue {
 public:
  struct Start {
    StreamStart stream;
    bool joined_late = false;  // Whether the estimator no longer has all that came after it.
  };

  struct End {};

  struct Item {
    std::variant<Start, OdometryUpdate, End> message;
    ImageFrame images;  // Empty unless it has a keyframe, and they have come.
  };

  // Binds both endpoints. Throws InputError.
  UpdateQueue(const std::string& images, const std::string& keyframes,
              const ServiceContext& context);

  // Gives nothing if there is none within `patience`.
  std::optional<Item> Take(std::chrono::milliseconds patience);
  size_t size() const;
  bool has_tracker() const { return images_.connected(); }

 private:
  void Read(const std::stop_token& stop);
  void Accept(const Parcel& parcel, const std::stop_token& stop);
  ImageFrame ImagesAt(Nanoseconds time, bool wanted, const std::stop_token& stop);
  void Put(Item item, const std::stop_token& stop);

  LinkReceiver images_;
  LinkReceiver keyframes_;
  StreamStart start_;        // The estimator's.
  StreamStart image_start_;  // The tracker's.
  std::optional<ImageFrame> next_images_;
  const std::chrono::steady_clock::time_point made_ = std::chrono::steady_clock::now();

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Item> items_;

  std::jthread thread_;
};

}  // namespace otolith::mapper
