#include "tests/support/tracked_flight.h"

#include "clients/cli/evaluation.h"
#include "services/ingest/open_source.h"
#include "services/ingest/stamps/repeat_filter.h"
#include "services/tracker/tracker.h"

namespace otolith::testing {

namespace {

struct TrackingSink final : ingest::Sink {
  TrackingSink(const Rig& rig, size_t most)
      : flight{rig}, tracker(rig, {}, tracker::ExtrinsicsFor(rig, {})), max_frames(most) {}

  void OnImu(const std::vector<ImuSample>& samples) override {
    for (const ImuSample& sample : samples) {
      flight.imu.Add(sample);
      tracker.AddImu(sample);
    }
  }
  void OnReading(const Reading& reading) override { flight.readings.push_back(reading); }
  void OnFrame(const ImageFrame& frame) override {
    flight.frames.push_back(tracker.Process(frame));
    if (flight.frames.size() == max_frames) enough.request_stop();
  }

  TrackedFlight flight;
  tracker::Tracker tracker;
  size_t max_frames;
  std::stop_source enough;
};

}  // namespace

std::vector<estimator::Estimate> TrackedFlight::Feed(estimator::Estimator& estimator, size_t first,
                                                     size_t end) const {
  std::vector<estimator::Estimate> estimates;
  for (size_t i = first; i < std::min(end, frames.size()); ++i) {
    if (const auto estimate = estimator.Process(frames[i], imu, readings))
      estimates.push_back(*estimate);
  }
  return estimates;
}

double TrackedFlight::Ate(const std::vector<estimator::Estimate>& estimates) const {
  std::vector<StampedPose> estimated;
  estimated.reserve(estimates.size());
  for (const estimator::Estimate& one : estimates)
    estimated.push_back({one.state.time, one.state.world_from_body});
  return cli::Evaluate(estimated, poses).value().ate_m();
}

TrackedFlight TrackSource(ingest::Source& source, size_t max_frames) {
  TrackingSink sink(source.rig(), max_frames);
  ingest::SkipLog log([](const std::string& /*message*/) {});
  ingest::RepeatFilter fresh(true, sink, log);
  ingest::Replay(source, {}, fresh, log, sink.enough.get_token());
  TrackedFlight flight = std::move(sink.flight);
  source.VisitGroundTruth([&](const StampedPose& pose) { flight.poses.push_back(pose); });
  return flight;
}

TrackedFlight TrackFolder(const std::filesystem::path& folder, size_t max_frames) {
  ingest::SkipLog log([](const std::string& message) { throw InputError(message); });
  return TrackSource(*ingest::OpenSource(folder, {}, {}, log), max_frames);
}

}  // namespace otolith::testing
