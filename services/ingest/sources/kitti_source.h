#pragma once

#include <filesystem>

#include "services/ingest/sources/frame_reader.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// A sequence of the KITTI odometry benchmark: rectified stereo images, grey or else colour, and no
// IMU. Bad input is treated as in EurocSource.
class KittiSource final : public Source {
 public:
  KittiSource(const std::filesystem::path& folder, SkipLog& log, const SourceOptions& options = {});

  const Rig& rig() const override { return rig_; }
  std::uint32_t frame_count() const override { return frames_.value().count(); }
  void SkipFramesThrough(Nanoseconds time) override { frames_.value().SkipThrough(time); }
  std::optional<ImuSample> NextImu() override { return std::nullopt; }
  std::optional<Fix> NextFix() override { return std::nullopt; }
  std::optional<ImageFrame> NextFrame() override { return frames_.value().Next(); }
  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  SkipLog& log_;
  std::filesystem::path folder_;
  Rig rig_;
  Pose camera_0_from_body_;
  std::optional<FrameReader> frames_;
};

}  // namespace otolith::ingest
