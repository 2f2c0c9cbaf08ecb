#include "services/ingest/sources/table_source.h"

#include <fmt/core.h>

namespace otolith::ingest {
namespace {

void RequireOverlap(const TableExtent& one, const TableExtent& other) {
  if (one.first <= other.last && one.last >= other.first) return;
  throw InputError(fmt::format(
      "{}: its times, {} to {} s, do not overlap those of {}, {} to {} s; stamp all sensors by one "
      "clock, or give the time offset in the calibration",
      one.file.string(), FormatSeconds(one.first), FormatSeconds(one.last), other.file.string(),
      FormatSeconds(other.first), FormatSeconds(other.last)));
}

// From the first to the last image of all lists but `except`, under the name of the first list.
std::optional<TableExtent> SpanOf(const std::vector<ImageList>& lists,
                                  const ImageList* except = nullptr) {
  std::optional<TableExtent> span;
  for (const ImageList& list : lists) {
    if (!list || &list == except) continue;
    if (!span) span = list->extent();
    span->first = std::min(span->first, list->extent().first);
    span->last = std::max(span->last, list->extent().last);
  }
  return span;
}

}  // namespace

void TableSource::SkipFramesThrough(Nanoseconds time) {
  ticks_.SkipThrough(time);
  if (frames_) frames_->SkipThrough(time);
}

std::optional<ImuSample> TableSource::NextImu() {
  if (!imu_) return std::nullopt;
  if (!options_.mend_stamps) return imu_->Next();
  while (true) {
    if (std::optional<ImuSample> mended = imu_clock_.Next()) return mended;
    const std::optional<ImuSample> sample = imu_->Next();
    if (!sample) break;
    imu_clock_.Add(*sample);
  }
  imu_clock_.End();
  return imu_clock_.Next();
}

std::optional<ImageFrame> TableSource::NextFrame() {
  while (frames_ && frames_->Upcoming()) {
    if (std::optional<ImageFrame> tick = ticks_.NextBefore(frames_->Upcoming())) return tick;
    if (std::optional<ImageFrame> frame = frames_->Read()) return frame;
  }
  return ticks_.NextBefore(std::nullopt);
}

void TableSource::SetImu(StampedTable<ImuSample> table) {
  const TableExtent& imu = imu_.emplace(std::move(table)).extent();
  if (imu.RateHz() > kMaxImuRateHz) {
    throw InputError(fmt::format("{}: the stamps give a rate of {:.0f} Hz, and the limit is {} Hz",
                                 imu.file.string(), imu.RateHz(), kMaxImuRateHz));
  }
}

void TableSource::SetCameras(std::vector<ImageList> lists) {
  if (lists.empty()) {
    frame_times_ = imu_.value().extent();
    // There would be ten frames for each second of it.
    if (frame_times_.longest_gap > 600 * kSecond) {
      throw InputError(fmt::format(
          "{}: the times jump by {:.0f} s, as when a clock is set; split the recording there",
          frame_times_.file.string(), ToSeconds(frame_times_.longest_gap)));
    }
    ticks_.Add(frame_times_.first, frame_times_.last);
    return;
  }
  for (size_t camera = lists.size(); camera-- > 0;) {
    const ImageList& list = lists[camera];
    const std::optional<TableExtent> others = SpanOf(lists, &list);
    if (list && others) RequireOverlap(list->extent(), *others);
  }
  frame_times_ = SpanOf(lists).value();
  frame_times_.first += FromSeconds(rig_.time_offset_s);
  frame_times_.last += FromSeconds(rig_.time_offset_s);
  if (imu_) RequireOverlap(imu_->extent(), frame_times_);
  frames_.emplace(std::move(lists), rig_.cameras, camera_numbers_, options_.mend_stamps,
                  options_.ScheduleFor(rig_), log_);
}

void TableSource::AddFixes(StampedTable<Fix> table) {
  RequireOverlap(table.extent(), frame_times_);
  readings_.Add(std::move(table));
}

void TableSource::AddWheels(StampedTable<WheelSample> table) {
  const TableExtent& imu = imu_.value().extent();
  RequireOverlap(table.extent(), imu);
  if (frames_) {
    FrameReader& frames = *frames_;
    const Nanoseconds offset = FromSeconds(rig_.time_offset_s);
    const auto next_sample = [&]() -> std::optional<Nanoseconds> {
      const std::optional<WheelSample> sample = table.Next();
      return sample ? std::optional(sample->time - offset) : std::nullopt;
    };
    ticks_.AddInSilences([&] { return frames.Pass(); }, next_sample, imu.last - offset);
    frames.Rewind();
    table.Rewind();
  }
  readings_.Add(std::move(table));
}

}  // namespace otolith::ingest
