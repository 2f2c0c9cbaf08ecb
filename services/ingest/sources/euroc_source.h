#pragma once

#include <array>
#include <filesystem>
#include <string>

#include "services/ingest/sources/skip_log.h"
#include "services/ingest/sources/source.h"
#include "services/ingest/sources/stamped_table.h"

namespace otolith::ingest {

// A stereo and IMU recording in the EuRoC layout. A few bad rows or images go to the log and are
// passed over. Anything worse throws InputError, from the constructor where that is possible.
class EurocSource final : public Source {
 public:
  // `folder` is mav0 or the one that holds it. `log` must outlive the source.
  EurocSource(const std::filesystem::path& folder, SkipLog& log);

  const Rig& rig() const override { return rig_; }
  std::uint32_t frame_count() const override { return left_.extent().rows - frames_skipped_; }
  void SkipFramesThrough(Nanoseconds time) override;
  std::optional<ImuSample> NextImu() override { return imu_.Next(); }
  std::optional<ImageFrame> NextFrame() override;
  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  struct ImageRow {
    Nanoseconds time = 0;
    std::filesystem::path file;
    std::string place;
  };

  StampedTable<ImageRow> OpenImageList(const std::string& camera) const;
  void CheckClocks() const;
  std::optional<ImageRow> RightRowAt(Nanoseconds time);
  std::optional<Image> Load(const ImageRow& row, int camera);

  SkipLog& log_;
  std::filesystem::path mav0_;
  Rig rig_;
  StampedTable<ImuSample> imu_;
  StampedTable<ImageRow> left_;
  StampedTable<ImageRow> right_;
  std::optional<ImageRow> next_left_;
  std::optional<ImageRow> next_right_;
  std::uint32_t frames_skipped_ = 0;
  bool noted_unpaired_ = false;
  std::array<bool, 2> any_image_read_{};
};

}  // namespace otolith::ingest
