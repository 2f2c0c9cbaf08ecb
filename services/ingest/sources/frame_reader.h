#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/files/stamped_table.h"
#include "common/sensors/rig.h"
#include "services/ingest/sources/frame_assembler.h"
#include "services/ingest/sources/image_file.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

struct ImageRow {
  Nanoseconds time = 0;
  std::filesystem::path file;
  std::string place;
};

// Empty for a camera that has no image at all.
using ImageList = std::optional<StampedTable<ImageRow>>;

// Assembles and decodes the images that the cameras' lists name. A few bad images go to the log and
// are passed over, and many throw InputError.
class FrameReader {
 public:
  // There is a list and a number for each camera. `log` must outlive the reader.
  FrameReader(std::vector<ImageList> lists, const std::vector<Camera>& cameras,
              std::vector<int> numbers, bool mend_stamps, ImageSchedule schedule, SkipLog& log);

  std::uint32_t count() const { return count_; }
  void SkipThrough(Nanoseconds time);

  // The time of the next frame.
  std::optional<Nanoseconds> Upcoming() const;
  // Moves past it, and gives it unless none of its images can be read. One that the schedule does
  // not choose is stale, and its files are not opened.
  std::optional<ImageFrame> Read();
  // Moves past it, and gives only its time.
  std::optional<Nanoseconds> Pass();
  void Rewind();

 private:
  using Assembler = FrameAssembler<ImageRow>;

  void Begin(const SkipLog& notes);
  std::optional<Assembler::Frame> NextRows();
  Image Load(const ImageRow& row, size_t camera);

  SkipLog& log_;
  SkipLog noted_already_{[](const std::string& /*message*/) {}};
  std::vector<ImageList> lists_;
  std::vector<int> numbers_;
  bool mend_stamps_;
  ImageSchedule schedule_;  // As it is before the first frame.
  std::vector<ImageDecoder> decoders_;
  Assembler assembler_;
  std::optional<Assembler::Frame> upcoming_;
  std::uint32_t count_ = 0;
  std::uint32_t images_ = 0;
  std::vector<bool> any_image_read_;
};

}  // namespace otolith::ingest
