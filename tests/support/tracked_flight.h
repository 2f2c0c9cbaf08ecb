#pragma once

#include <filesystem>
#include <vector>

#include "services/estimator/estimator.h"
#include "services/ingest/sources/source.h"

namespace otolith::testing {

// All of an estimator's input, and the truth to hold its output against.
struct TrackedFlight {
  // Feeds frames [first, end), and gives their estimates.
  std::vector<estimator::Estimate> Feed(estimator::Estimator& estimator, size_t first = 0,
                                        size_t end = SIZE_MAX) const;

  double Ate(const std::vector<estimator::Estimate>& estimates) const;

  Rig rig;
  ImuBuffer imu;
  std::deque<Reading> readings;
  std::vector<TrackedFrame> frames;
  std::vector<StampedPose> poses;
};

// These run the tracker over the images.
TrackedFlight TrackSource(ingest::Source& source, size_t max_frames = SIZE_MAX);
TrackedFlight TrackFolder(const std::filesystem::path& folder, size_t max_frames = SIZE_MAX);

}  // namespace otolith::testing
