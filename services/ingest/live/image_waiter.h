#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/sensors/image.h"
#include "services/ingest/sources/frame_assembler.h"

namespace otolith::ingest {

// Makes frames of images that arrive one by one, each camera's in increasing time, and decides how
// long a frame waits for the rest of its images.
class ImageWaiter {
 public:
  // A frame goes on once `patience` later images of one camera have come. The cameras that it lacks
  // are then not waited for until they are heard again. The rest is as for FrameAssembler.
  ImageWaiter(const std::vector<int>& numbers, size_t patience, bool mend_stamps,
              ImageSchedule schedule, const SkipLog& log);

  // An image from before needed_from() may be left empty.
  void Add(size_t camera, Nanoseconds time, Image image);

  Nanoseconds tolerance() const { return assembler_.tolerance(); }
  Nanoseconds needed_from() const { return assembler_.needed_from(); }

  // The next frame, if it is complete, not worth waiting for, or from before `overdue`.
  std::optional<ImageFrame> Next(Nanoseconds overdue = 0);

 private:
  struct Arrival {
    Nanoseconds time = 0;
    std::string place;
    Image image;
  };

  struct Sender {
    int number = 0;
    std::optional<Nanoseconds> last;
    bool silent = false;
    std::uint64_t late = 0;  // Images in a row that came after their frames had gone on.
    bool noted_late = false;
  };

  bool IsWorthWaiting() const;

  size_t patience_;
  const SkipLog& log_;
  FrameAssembler<Arrival> assembler_;
  std::vector<Sender> senders_;
  std::optional<Nanoseconds> last_frame_;
};

}  // namespace otolith::ingest
