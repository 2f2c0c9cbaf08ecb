#include "tests/support/tracked_flight.h"

#include "clients/cli/evaluation.h"
#include "services/ingest/sources/euroc_source.h"
#include "services/tracker/tracker.h"

namespace otolith::testing {

std::vector<estimator::Estimate> TrackedFlight::Feed(estimator::Estimator& estimator, size_t first,
                                                     size_t end) const {
  std::vector<estimator::Estimate> estimates;
  for (size_t i = first; i < std::min(end, frames.size()); ++i) {
    if (const auto estimate = estimator.Process(frames[i], imu)) estimates.push_back(*estimate);
  }
  return estimates;
}

double TrackedFlight::Ate(const std::vector<estimator::Estimate>& estimates) const {
  std::vector<StampedPose> estimated;
  estimated.reserve(estimates.size());
  for (const auto& [state, covariance] : estimates) {
    estimated.push_back({state.time, state.world_from_body});
  }
  return cli::Evaluate(estimated, poses).value().ate_m();
}

TrackedFlight TrackSource(ingest::Source& source, size_t max_frames) {
  TrackedFlight flight{source.rig()};
  tracker::Tracker tracker(source.rig(), {});
  while (const std::optional<ImuSample> sample = source.NextImu()) {
    flight.imu.Add(*sample);
    tracker.AddImu(*sample);
  }
  for (auto frame = source.NextFrame(); frame && flight.frames.size() < max_frames;
       frame = source.NextFrame()) {
    flight.frames.push_back(tracker.Process(*frame));
  }
  source.VisitGroundTruth([&](const StampedPose& pose) { flight.poses.push_back(pose); });
  return flight;
}

TrackedFlight TrackFolder(const std::filesystem::path& folder, size_t max_frames) {
  ingest::SkipLog log([](const std::string& message) { throw InputError(message); });
  ingest::EurocSource source(folder, log);
  return TrackSource(source, max_frames);
}

}  // namespace otolith::testing
