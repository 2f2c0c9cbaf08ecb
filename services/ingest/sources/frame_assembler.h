#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/sensors/time.h"
#include "services/ingest/stamps/image_schedule.h"
#include "services/ingest/stamps/steady_clock.h"

namespace otolith::ingest {

// Different cameras' images that are this close in time make one frame. Drivers that stamp on
// arrival put more between them, which mending allows for: up to a third of a period, or this.
constexpr Nanoseconds kFrameTolerance = kSecond / 1000;
constexpr Nanoseconds kWidestFrameTolerance = 12 * kSecond / 1000;

// Makes frames of the images that share a time. A frame has the stamp of its first camera.
//
// An image that falls between those of an earlier camera is left out, since frames that took turns
// between cameras would break every track. So a camera that is not synchronized counts only while
// those before it are silent. An Item stands for an image, and has its `time` and `place`.
template <typename Item>
class FrameAssembler {
 public:
  struct Frame {
    Nanoseconds time = 0;
    std::vector<std::optional<Item>> items;  // By camera.
    Nanoseconds stamp = 0;                   // `time` is this, mended.
    bool chosen = true;                      // By the schedule.
  };

  // `numbers` are what the user calls the cameras. `log` must outlive the assembler.
  FrameAssembler(const std::vector<int>& numbers, bool mend_stamps, const SkipLog& log,
                 ImageSchedule schedule = {})
      : log_(&log), schedule_(schedule) {
    if (mend_stamps) clock_.emplace("the cameras' stamps", log);
    for (const int number : numbers) cameras_.push_back({number});
  }

  // Each camera's come in increasing time.
  void Add(size_t camera, Item item) { cameras_[camera].waiting.push_back(std::move(item)); }

  // Tells it of a time between two successive images of a camera.
  void AddStep(size_t camera, Nanoseconds step) {
    Nanoseconds& period = cameras_[camera].period;
    period = period == 0 ? step : std::min(period, step);
  }

  Nanoseconds tolerance() const {
    if (!clock_) return kFrameTolerance;
    Nanoseconds tolerance = kWidestFrameTolerance;
    for (const Queue& camera : cameras_) {
      if (camera.period > 0) tolerance = std::min(tolerance, camera.period / 3);
    }
    return std::max(tolerance, kFrameTolerance);
  }

  // An image from before this time will be in no frame that the schedule chooses.
  Nanoseconds needed_from() const { return schedule_.due() - tolerance(); }

  size_t waiting(size_t camera) const { return cameras_[camera].waiting.size(); }

  // The time of the oldest image that waits.
  std::optional<Nanoseconds> Oldest() const {
    std::optional<Nanoseconds> oldest;
    for (const Queue& camera : cameras_) {
      if (camera.waiting.empty()) continue;
      const Nanoseconds time = camera.waiting.front().time;
      oldest = std::min(oldest.value_or(time), time);
    }
    return oldest;
  }

  // Takes the oldest image and those that share its time, as if no camera had an earlier one to
  // come. Gives nothing if they are left out, or if none waits.
  std::optional<Frame> Take() {
    const std::optional<Nanoseconds> oldest = Oldest();
    if (!oldest) return std::nullopt;
    const auto lead = std::ranges::find_if(
        cameras_, [&](const Queue& one) { return one.Joins(*oldest + tolerance()); });
    Frame frame{lead->waiting.front().time};
    const std::string place = lead->waiting.front().place;
    const auto first = std::ranges::find_if(
        cameras_, [&](const Queue& one) { return one.Joins(frame.time + tolerance()); });
    const auto rival = std::find_if(cameras_.begin(), first,
                                    [&](const Queue& one) { return one.IsNear(frame.time); });
    const bool used = rival == first && frame.time > last_frame_;
    for (Queue& camera : cameras_) {
      std::optional<Item>& item = frame.items.emplace_back();
      if (!camera.Joins(frame.time + tolerance())) {
        if (used) NoteMissing(place, camera);
        continue;
      }
      if (rival != first) NoteUnsynchronized(camera, *rival);
      if (used) camera.last_used = frame.time;
      item = std::move(camera.waiting.front());
      camera.waiting.pop_front();
    }
    if (!used) return std::nullopt;
    last_frame_ = frame.stamp = frame.time;
    frame.chosen = schedule_.Choose(frame.stamp);
    if (clock_) frame.time = clock_->Mend(frame.stamp);
    return frame;
  }

 private:
  struct Queue {
    int number = 0;
    std::deque<Item> waiting;
    Nanoseconds period = 0;
    std::optional<Nanoseconds> last_used;
    bool noted_missing = false;
    bool noted_unsynchronized = false;

    bool Joins(Nanoseconds latest) const {
      return !waiting.empty() && waiting.front().time <= latest;
    }

    // Whether a frame at this time would be between two of its images, and not in place of one.
    bool IsNear(Nanoseconds time) const {
      const Nanoseconds clearance = period - period / 4;
      return (last_used && time - *last_used <= clearance) ||
             (!waiting.empty() && waiting.front().time - time <= clearance);
    }
  };

  void NoteMissing(const std::string& place, Queue& camera) const {
    if (std::exchange(camera.noted_missing, true)) return;
    log_->Note(
        fmt::format("{}: camera {} has no image within {:.3g} ms; such frames go on without it",
                    place, camera.number, 1000 * ToSeconds(tolerance())));
  }

  void NoteUnsynchronized(Queue& camera, const Queue& rival) const {
    if (std::exchange(camera.noted_unsynchronized, true)) return;
    log_->Note(fmt::format(
        "{0}: camera {1} is not synchronized with camera {2}; its images that fall between that "
        "one's are not used. Trigger them together, or choose others with --cameras",
        camera.waiting.front().place, camera.number, rival.number));
  }

  const SkipLog* log_;
  ImageSchedule schedule_;
  std::vector<Queue> cameras_;
  std::optional<SteadyClock> clock_;
  Nanoseconds last_frame_ = -1;
};

}  // namespace otolith::ingest
