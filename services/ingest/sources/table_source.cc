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

}  // namespace

void TableSource::SetImu(StampedTable<ImuSample> table) {
  const TableExtent& imu = imu_.emplace(std::move(table)).extent();
  if (imu.RateHz() > kMaxImuRateHz) {
    throw InputError(fmt::format("{}: the stamps give a rate of {:.0f} Hz, and the limit is {} Hz",
                                 imu.file.string(), imu.RateHz(), kMaxImuRateHz));
  }
}

void TableSource::SetCameras(std::vector<StampedTable<ImageRow>> lists) {
  if (lists.empty()) {
    frame_times_ = imu_.value().extent();
    // There would be ten frames for each second of it.
    if (frame_times_.longest_gap > 600 * kSecond) {
      throw InputError(fmt::format(
          "{}: the times jump by {:.0f} s, as when a clock is set; split the recording there",
          frame_times_.file.string(), ToSeconds(frame_times_.longest_gap)));
    }
    ticks_.emplace(frame_times_.first, frame_times_.last);
    return;
  }
  frame_times_ = lists.front().extent();
  RequireOverlap(lists.back().extent(), frame_times_);
  frame_times_.first += FromSeconds(rig_.time_offset_s);
  frame_times_.last += FromSeconds(rig_.time_offset_s);
  if (imu_) RequireOverlap(imu_->extent(), frame_times_);
  frames_.emplace(std::move(lists), rig_.cameras, log_);
}

void TableSource::AddFixes(StampedTable<Fix> table) {
  RequireOverlap(table.extent(), frame_times_);
  const std::optional<Fix> first = table.Next();
  fixes_.push_back({std::move(table), first});
}

std::optional<Fix> TableSource::NextFix() {
  FixStream* earliest = nullptr;
  for (FixStream& stream : fixes_) {
    if (stream.next &&
        (earliest == nullptr || stream.next->received < earliest->next.value().received))
      earliest = &stream;
  }
  return earliest == nullptr ? std::nullopt : std::exchange(earliest->next, earliest->table.Next());
}

}  // namespace otolith::ingest
