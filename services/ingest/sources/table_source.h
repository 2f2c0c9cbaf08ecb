#pragma once

#include <filesystem>
#include <vector>

#include "services/ingest/sources/frame_reader.h"
#include "services/ingest/sources/frame_ticks.h"
#include "services/ingest/sources/imu_limits.h"
#include "services/ingest/sources/reading_merger.h"
#include "services/ingest/sources/source.h"
#include "services/ingest/stamps/imu_clock.h"

namespace otolith::ingest {

// A recording that is a folder of tables and images. A few bad rows or images go to the log and are
// passed over. Anything worse throws InputError, from the constructor where that is possible.
class TableSource : public Source {
 public:
  const Rig& rig() const override { return rig_; }
  const std::vector<int>& camera_numbers() const override { return camera_numbers_; }
  std::uint32_t frame_count() const override {
    return ticks_.count() + (frames_ ? frames_->count() : 0);
  }
  void SkipFramesThrough(Nanoseconds time) override;
  std::optional<ImuSample> NextImu() override;
  std::optional<Reading> NextReading() override { return readings_.Next(); }
  std::optional<ImageFrame> NextFrame() override;

 protected:
  // `log` must outlive the source.
  TableSource(const SourceOptions& options, SkipLog& log) : log_(log), options_(options) {}

  // A layout sets `rig_` and `camera_numbers_`, and then calls these in this order. `lists` is
  // empty without cameras.
  void SetImu(StampedTable<ImuSample> table);
  void SetCameras(std::vector<ImageList> lists);
  void AddFixes(StampedTable<Fix> table);
  void AddWheels(StampedTable<WheelSample> table);

  SkipLog& log_;
  SkipLog reported_already_{
      [](const std::string& /*message*/) {}};  // For a file that is read twice.
  Rig rig_;
  std::vector<int> camera_numbers_;

 private:
  SourceOptions options_;
  std::optional<StampedTable<ImuSample>> imu_;
  ImuClock imu_clock_{log_};
  std::optional<FrameReader> frames_;
  FrameTicks ticks_;
  TableExtent frame_times_;  // On the IMU's clock.
  ReadingMerger readings_;
};

}  // namespace otolith::ingest
