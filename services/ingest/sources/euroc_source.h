#pragma once

#include <filesystem>
#include <vector>

#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/frame_reader.h"
#include "services/ingest/sources/frame_ticks.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// A recording in the EuRoC layout. A few bad rows or images go to the log and are passed over.
// Anything worse throws InputError, from the constructor where that is possible.
class EurocSource final : public Source {
 public:
  // `folder` is mav0 or the one that holds it. `log` must outlive the source.
  EurocSource(const std::filesystem::path& folder, SkipLog& log, const SourceOptions& options = {});

  const Rig& rig() const override { return calibration_.rig; }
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
  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  struct FixStream {
    StampedTable<Fix> table;
    std::optional<Fix> next;
  };

  void OpenImu();
  TableExtent OpenCameras();
  void OpenFixes(Fix::Source source, const TableExtent& frames);

  SkipLog& log_;
  std::filesystem::path mav0_;
  EurocRig calibration_;
  std::optional<StampedTable<ImuSample>> imu_;
  std::optional<FrameReader> frames_;
  std::optional<FrameTicks> ticks_;
  std::vector<FixStream> fixes_;
};

}  // namespace otolith::ingest
