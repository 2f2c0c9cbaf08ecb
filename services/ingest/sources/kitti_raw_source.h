#pragma once

#include <filesystem>

#include "services/ingest/sources/table_source.h"

namespace otolith::ingest {

// A drive of KITTI's raw data, synchronized and rectified or not. Its OXTS packets are the IMU, a
// GNSS receiver for the position, and an INS for the attitude and velocity.
class KittiRawSource final : public TableSource {
 public:
  KittiRawSource(const std::filesystem::path& folder, SkipLog& log,
                 const SourceOptions& options = {});

  std::optional<Reading> NextReading() override;
  // The packets are input, and so cannot score a run.
  void VisitGroundTruth(const PoseVisitor& /*visit*/) override {}

 private:
  void OpenCameras(const std::array<std::filesystem::path, 2>& cameras);
  void OpenFixes(const std::filesystem::path& oxts);

  std::array<Nanoseconds, 2> next_fix_due_{};  // For each Fix::Source.
};

}  // namespace otolith::ingest
