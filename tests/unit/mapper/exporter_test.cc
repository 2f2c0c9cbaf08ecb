#include <numeric>

#include "common/wire/mapping.h"
#include "services/estimator/mapping/keyframe_exporter.h"
#include "tests/support/expect.h"
#include "tests/support/synthetic_flight.h"

namespace otolith::testing {
namespace {

// Each passes through its message. The last empties the window.
std::vector<OdometryUpdate> Export(const SyntheticFlight& flight) {
  estimator::Estimator estimator(flight.rig, flight.TrueNoise());
  estimator::KeyframeExporter exporter;
  std::vector<OdometryUpdate> updates;
  const auto add = [&](const OdometryUpdate& update) {
    updates.push_back(std::get<OdometryUpdate>(UnpackOdometry(Pack(update))));
  };
  for (const TrackedFrame& frame : flight.frames) {
    const std::optional<estimator::Estimate> estimate = estimator.Process(frame, flight.imu);
    add(exporter.Update(estimator.window(), estimate ? &*estimate : nullptr, 0));
  }
  add(exporter.Update(nullptr, nullptr, 0));
  return updates;
}

TEST(KeyframeExporters, GiveEachKeyframeOnceWithFactorsAsGoodAsTheySay) {
  const SyntheticFlight flight({.seconds = 10});
  std::map<Nanoseconds, std::optional<Nanoseconds>> staying;  // With their references.
  std::vector<double> squares;
  for (const OdometryUpdate& update : Export(flight)) {
    for (const KeyframeDeparture& departure : update.departures) {
      const std::optional<Nanoseconds> reference = staying.at(departure.time);
      staying.erase(departure.time);
      EXPECT_GT(departure.landmarks.size(), 20);
      if (!reference) continue;
      const auto& [pose, covariance] = departure.factors.reference_from_body.value();
      const Vector6d error = Minus(Inverse(flight.TruthAt(*reference).world_from_body) *
                                       flight.TruthAt(departure.time).world_from_body,
                                   pose);
      squares.push_back(error.dot(covariance.inverse() * error) / 6);
    }
    const std::optional<OdometryFrame>& frame = update.frame;
    if (frame && frame->keyframe && frame->keyframe->stays)
      staying[frame->time] =
          frame->reference ? std::optional(frame->reference->time) : std::nullopt;
  }
  EXPECT_THAT(staying, IsEmpty());
  ASSERT_GT(squares.size(), 10);
  const double nees =
      std::accumulate(squares.begin(), squares.end(), 0.0) / static_cast<double>(squares.size());
  EXPECT_GT(nees, 0.33);
  EXPECT_LT(nees, 3);
}

TEST(KeyframeExporters, GiveViewsAtRestToo) {
  const std::vector<OdometryUpdate> updates =
      Export(SyntheticFlight({.seconds = 4, .rest_s = 4, .loss_per_frame = 0}));
  EXPECT_GE(
      std::ranges::count_if(
          updates, [](const OdometryUpdate& one) { return one.frame && one.frame->keyframe; }),
      5);
}

}  // namespace
}  // namespace otolith::testing
