#include "services/ingest/sources/frame_reader.h"

#include <fmt/core.h>

namespace otolith::ingest {

FrameReader::FrameReader(std::vector<ImageList> lists, const std::vector<Camera>& cameras,
                         std::vector<int> numbers, bool mend_stamps, ImageSchedule schedule,
                         SkipLog& log)
    : log_(log),
      lists_(std::move(lists)),
      numbers_(std::move(numbers)),
      mend_stamps_(mend_stamps),
      schedule_(schedule),
      assembler_(numbers_, mend_stamps, log),
      any_image_read_(cameras.size()) {
  for (const Camera& camera : cameras) decoders_.emplace_back(camera.width, camera.height);
  for (const ImageList& list : lists_) images_ += list ? list->extent().rows : 0;
  for (Begin(log); Pass();) ++count_;
  Rewind();
}

void FrameReader::SkipThrough(Nanoseconds time) {
  for (; upcoming_ && upcoming_->time <= time; upcoming_ = NextRows()) --count_;
}

std::optional<Nanoseconds> FrameReader::Upcoming() const {
  return upcoming_ ? std::optional(upcoming_->time) : std::nullopt;
}

std::optional<ImageFrame> FrameReader::Read() {
  const std::optional<Assembler::Frame> rows = std::exchange(upcoming_, NextRows());
  if (!rows) return std::nullopt;
  ImageFrame frame{.time = rows->time, .stamp = rows->stamp, .stale = !rows->chosen};
  if (frame.stale) return frame;
  for (const std::optional<ImageRow>& row : rows->items)
    frame.images.push_back(row ? Load(*row, frame.images.size()) : Image{});
  while (!frame.images.empty() && frame.images.back().empty()) frame.images.pop_back();
  if (frame.images.empty()) return std::nullopt;
  return frame;
}

std::optional<Nanoseconds> FrameReader::Pass() {
  const std::optional<Nanoseconds> time = Upcoming();
  upcoming_ = NextRows();
  return time;
}

void FrameReader::Rewind() { Begin(noted_already_); }

void FrameReader::Begin(const SkipLog& notes) {
  assembler_ = {numbers_, mend_stamps_, notes, schedule_};
  for (size_t camera = 0; camera < lists_.size(); ++camera) {
    if (ImageList& list = lists_[camera]) {
      list->Rewind();
      assembler_.AddStep(camera, list->extent().shortest_gap);
    }
  }
  upcoming_ = NextRows();
}

std::optional<FrameReader::Assembler::Frame> FrameReader::NextRows() {
  while (true) {
    for (size_t camera = 0; camera < lists_.size(); ++camera) {
      ImageList& list = lists_[camera];
      if (!list || assembler_.waiting(camera) > 0) continue;
      if (std::optional<ImageRow> row = list->Next()) assembler_.Add(camera, std::move(*row));
    }
    if (!assembler_.Oldest()) return std::nullopt;
    if (std::optional<Assembler::Frame> frame = assembler_.Take()) return frame;
  }
}

Image FrameReader::Load(const ImageRow& row, size_t camera) {
  try {
    Image image = decoders_[camera].Read(FindImage(row.file));
    any_image_read_[camera] = true;
    return image;
  } catch (const InputError& error) {
    const std::string message = fmt::format("{}: {}", row.place, error.what());
    const std::uint32_t bad = log_.bad_images() + 1;
    // While a camera has given nothing, the cause is likely to hold for all its images.
    if (TooManyBad(bad, any_image_read_[camera] ? images_ : bad)) {
      throw InputError(fmt::format("{} ({} bad images are too many)", message, bad));
    }
    log_.BadImage(message);
    return {};
  }
}

}  // namespace otolith::ingest
