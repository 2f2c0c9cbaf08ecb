#include "services/ingest/sources/frame_reader.h"

#include <fmt/core.h>

namespace otolith::ingest {

FrameReader::FrameReader(std::vector<StampedTable<ImageRow>> lists,
                         const std::vector<Camera>& cameras, SkipLog& log)
    : log_(log), lists_(std::move(lists)) {
  for (size_t i = 0; i < lists_.size(); ++i) {
    decoders_.emplace_back(cameras[i].width, cameras[i].height);
    images_ += lists_[i].extent().rows;
  }
  Rewind();
  bool noted = lists_.size() == 1;
  for (; upcoming_; upcoming_ = NextRows(), ++count_) {
    const auto& [left, right] = upcoming_->of_camera;
    if ((left && right) || std::exchange(noted, true)) continue;
    log_.Note(fmt::format("{}: {}", (left ? left : right).value().place, kLoneImageRemark));
  }
  Rewind();
}

void FrameReader::SkipThrough(Nanoseconds time) {
  for (; upcoming_ && upcoming_->time <= time; upcoming_ = NextRows()) --count_;
}

std::optional<ImageFrame> FrameReader::Next() {
  while (const std::optional<Rows> rows = std::exchange(upcoming_, NextRows())) {
    ImageFrame frame{rows->time};
    for (const int camera : {kLeft, kRight}) {
      const std::optional<ImageRow>& row = rows->of_camera[camera];
      frame.images.push_back(row ? Load(*row, camera) : Image{});
    }
    while (!frame.images.empty() && frame.images.back().empty()) frame.images.pop_back();
    if (!frame.images.empty()) return frame;
  }
  return std::nullopt;
}

void FrameReader::Rewind() {
  for (size_t i = 0; i < lists_.size(); ++i) {
    lists_[i].Rewind();
    next_[i] = lists_[i].Next();
  }
  last_left_.reset();
  upcoming_ = NextRows();
}

std::optional<ImageRow> FrameReader::Take(int camera) {
  return std::exchange(next_[camera], lists_[camera].Next());
}

std::optional<FrameReader::Rows> FrameReader::NextRows() {
  // A right image makes a frame of its own only in place of a left one, and not between two.
  const Nanoseconds clearance = lists_[kLeft].extent().shortest_gap * 3 / 4;
  const auto& [left, right] = next_;
  while (right && (!left || right->time < left->time - kPairTolerance)) {
    const Nanoseconds time = right->time;
    std::optional<ImageRow> row = Take(kRight);
    if ((!left || left->time - time > clearance) &&
        (!last_left_ || time - *last_left_ > clearance)) {
      return Rows{time, {std::nullopt, std::move(row)}};
    }
  }
  if (!left) return std::nullopt;
  last_left_ = left->time;
  const bool paired = right && right->time <= left->time + kPairTolerance;
  return Rows{*last_left_, {Take(kLeft), paired ? Take(kRight) : std::nullopt}};
}

Image FrameReader::Load(const ImageRow& row, int camera) {
  try {
    Image image = decoders_[camera].Read(row.file);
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
