#pragma once

#include <filesystem>

#include "services/ingest/sources/table_source.h"

namespace otolith::ingest {

// A recording in the layout of EuRoC or TUM-VI.
class EurocSource final : public TableSource {
 public:
  // `folder` is mav0 or the one that holds it.
  EurocSource(const std::filesystem::path& folder, SkipLog& log, const SourceOptions& options = {});

  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  std::filesystem::path mav0_;
  Pose body_from_dataset_;
};

}  // namespace otolith::ingest
