#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <vector>

#include "common/files/stamped_table.h"
#include "common/sensors/rig.h"
#include "services/ingest/sources/image_file.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

// Two cameras' images that are this close in time make one frame.
constexpr Nanoseconds kPairTolerance = kSecond / 1000;
constexpr const char* kLoneImageRemark =
    "the other camera has no image within 1 ms; such frames use one camera alone";

struct ImageRow {
  Nanoseconds time = 0;
  std::filesystem::path file;
  std::string place;
};

// Pairs and decodes the images that the lists of one or two cameras name. A few bad images go to
// the log and are passed over, and many throw InputError.
class FrameReader {
 public:
  // There is a list for each camera. `log` must outlive the reader.
  FrameReader(std::vector<StampedTable<ImageRow>> lists, const std::vector<Camera>& cameras,
              SkipLog& log);

  std::uint32_t count() const { return count_; }
  void SkipThrough(Nanoseconds time);
  std::optional<ImageFrame> Next();

 private:
  struct Rows {
    Nanoseconds time = 0;
    std::array<std::optional<ImageRow>, 2> of_camera;
  };

  void Rewind();
  std::optional<ImageRow> Take(int camera);
  std::optional<Rows> NextRows();
  Image Load(const ImageRow& row, int camera);

  SkipLog& log_;
  std::vector<StampedTable<ImageRow>> lists_;
  std::vector<ImageDecoder> decoders_;
  std::array<std::optional<ImageRow>, 2> next_;
  std::optional<Nanoseconds> last_left_;
  std::optional<Rows> upcoming_;
  std::uint32_t count_ = 0;
  std::uint32_t images_ = 0;
  std::array<bool, 2> any_image_read_{};
};

}  // namespace otolith::ingest
