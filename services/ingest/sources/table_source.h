#pragma once

#include <filesystem>
#include <vector>

#include "services/ingest/sources/frame_reader.h"
#include "services/ingest/sources/frame_ticks.h"
#include "services/ingest/sources/imu_limits.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// A recording that is a folder of tables and images. A few bad rows or images go to the log and are
// passed over. Anything worse throws InputError, from the constructor where that is possible.
class TableSource : public Source {
 public:
  const Rig& rig() const override { return rig_; }
  std::uint32_t frame_count() const override {
    return frames_ ? frames_->count() : ticks_.value().count();
  }
  void SkipFramesThrough(Nanoseconds time) override {
    frames_ ? frames_->SkipThrough(time) : ticks_.value().SkipThrough(time);
  }
  std::optional<ImuSample> NextImu() override { return imu_ ? imu_->Next() : std::nullopt; }
  std::optional<Fix> NextFix() override;
  std::optional<ImageFrame> NextFrame() override {
    return frames_ ? frames_->Next() : ticks_.value().Next();
  }

 protected:
  // `log` must outlive the source.
  explicit TableSource(SkipLog& log) : log_(log) {}

  // A layout sets `rig_`, and then calls these in this order. `lists` is empty without cameras.
  void SetImu(StampedTable<ImuSample> table);
  void SetCameras(std::vector<StampedTable<ImageRow>> lists);
  void AddFixes(StampedTable<Fix> table);

  SkipLog& log_;
  SkipLog reported_already_{
      [](const std::string& /*message*/) {}};  // For a file that is read twice.
  Rig rig_;

 private:
  struct FixStream {
    StampedTable<Fix> table;
    std::optional<Fix> next;
  };

  std::optional<StampedTable<ImuSample>> imu_;
  std::optional<FrameReader> frames_;
  std::optional<FrameTicks> ticks_;
  TableExtent frame_times_;  // On the IMU's clock.
  std::vector<FixStream> fixes_;
};

}  // namespace otolith::ingest
