#pragma once

#include <filesystem>

#include "services/ingest/sources/table_source.h"

namespace otolith::ingest {

// A sequence of the KITTI odometry benchmark: rectified stereo images, grey or else colour, and no
// IMU.
class KittiSource final : public TableSource {
 public:
  KittiSource(const std::filesystem::path& folder, SkipLog& log, const SourceOptions& options = {});

  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  std::filesystem::path folder_;
  Pose camera_0_from_body_;
};

}  // namespace otolith::ingest
