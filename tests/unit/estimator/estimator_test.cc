#include "services/estimator/estimator.h"

#include "services/estimator/api/messages.h"
#include "tests/support/expect.h"
#include "tests/support/nees.h"

namespace otolith::testing {
namespace {

using estimator::Estimate;
using estimator::Estimator;

Eigen::Vector3d UpInBody(const estimator::NavState& state) {
  return state.world_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ();
}

Eigen::Vector3d VelocityInBody(const estimator::NavState& state) {
  return state.world_from_body.rotation.conjugate() * state.velocity;
}

TEST(Initialization, NeedsOnlyAQuarterOfASecondAtRestOrInMotion) {
  for (const double rest_s : {0.0, 5.0}) {
    for (const int seed : {1, 2, 3}) {
      const SyntheticFlight flight(
          {.seed = seed, .seconds = 0.25, .rest_s = rest_s, .tracks = 100, .pixel_sigma = 0.2});
      Estimator estimator(flight.rig, flight.TrueNoise());
      const std::vector<Estimate> estimates = flight.Feed(estimator);
      ASSERT_EQ(estimates.size(), 1) << estimator.waiting_for();
      EXPECT_EQ(flight.truth.back().velocity.norm() > 0.5, rest_s == 0);
      EXPECT_LT((UpInBody(estimates[0].state) - UpInBody(flight.truth.back())).norm(), 0.04);
      EXPECT_LT((VelocityInBody(estimates[0].state) - VelocityInBody(flight.truth.back())).norm(),
                0.05);
    }
  }
}

TEST(Initialization, OneCameraAtRestGivesAPoseAtOnceAndKeepsItsWorldWhenItLeaves) {
  SyntheticFlight flight({.seconds = 8, .rest_s = 3, .tracks = 100, .pixel_sigma = 0.2});
  flight.rig.cameras.pop_back();
  Estimator estimator(flight.rig, {});
  std::vector<Estimate> estimates = flight.Feed(estimator, 0, 60);
  ASSERT_GE(estimates.size(), 53);
  const double sigma_m = std::sqrt(estimates.back().covariance.diagonal().head<3>().sum());
  EXPECT_LT(estimates.back().state.world_from_body.position.norm(), std::min(3 * sigma_m, 0.03));
  EXPECT_LT((UpInBody(estimates.back().state) - UpInBody(flight.truth.front())).norm(), 0.02);
  EXPECT_TRUE(estimator.awaits_better_window());

  estimates = flight.Feed(estimator, 60);
  ASSERT_EQ(estimates.size(), flight.frames.size() - 60);
  EXPECT_FALSE(estimator.awaits_better_window());
  const auto travelled =
      flight.truth.back().world_from_body.position - flight.truth.front().world_from_body.position;
  EXPECT_NEAR(estimates.back().state.world_from_body.position.norm(), travelled.norm(),
              0.05 * travelled.norm());
}

TEST(Initialization, SaysWhatItLacksAndStartsOnceItComes) {
  SyntheticFlight flight({.seconds = 2});
  for (size_t i = 0; i < 10; ++i) {
    for (Track& track : flight.frames[i].tracks) track.pixels[kRight].reset();
  }
  Estimator estimator(flight.rig, flight.TrueNoise());
  EXPECT_THAT(flight.Feed(estimator, 0, 10), IsEmpty());
  EXPECT_THAT(estimator.waiting_for(), HasSubstr("stereo matches: 0 of the 12 needed"));
  EXPECT_EQ(flight.Feed(estimator, 10).size(), 26);
}

TEST(Initialization, WorksFrom5To200FramesASecond) {
  for (const int rate : {5, 200}) {
    const SyntheticFlight flight(
        {.seconds = 1.5, .frame_period = kSecond / rate, .tracks = 100, .pixel_sigma = 0.2});
    Estimator estimator(flight.rig, flight.TrueNoise());
    const std::vector<Estimate> estimates = flight.Feed(estimator);
    ASSERT_GE(estimates.size(), flight.frames.size() / 2) << rate;
    EXPECT_LT(flight.Ate(estimates), 0.02) << rate;
  }
}

TEST(Initialization, RefusesAnAccelerometerInG) {
  SyntheticFlight flight({.seconds = 2});
  ImuBuffer in_g;
  for (const ImuSample& sample : flight.imu.samples()) {
    in_g.Add({sample.time, sample.gyro, sample.accel / kGravity});
  }
  flight.imu = in_g;
  Estimator estimator(flight.rig, flight.TrueNoise());
  EXPECT_THAT(flight.Feed(estimator), IsEmpty());
  EXPECT_THAT(estimator.waiting_for(), HasSubstr("check the units"));
}

TEST(Estimation, BothSolversFollowAFlightAndRepeatExactly) {
  const SyntheticFlight flight({.seconds = 6});
  for (const SolverKind solver : {SolverKind::kCeres, SolverKind::kStructured}) {
    EstimatorSettings settings = flight.TrueNoise();
    settings.solver = solver;
    Estimator first(flight.rig, settings);
    settings.threads = 3;
    Estimator second(flight.rig, settings);
    const std::vector<Estimate> estimates = flight.Feed(first);
    EXPECT_LT(flight.Ate(estimates), 0.02);
    EXPECT_EQ(flight.Feed(second).back().state.world_from_body.position,
              estimates.back().state.world_from_body.position);
  }
}

TEST(Estimation, TheImuBridgesASecondWithoutTracksAndTheCovarianceShowsIt) {
  SyntheticFlight flight({.seconds = 8});
  for (size_t i = 100; i < 120; ++i) flight.frames[i].tracks.clear();
  Estimator estimator(flight.rig, flight.TrueNoise());
  const std::vector<Estimate> estimates = flight.Feed(estimator);
  EXPECT_LT(flight.Ate(estimates), 0.03);
  const auto velocity_variance = [&](size_t frame) {
    return estimates.at(frame - 5).covariance(6, 6);
  };
  EXPECT_GT(velocity_variance(119), 2 * velocity_variance(99));
  EXPECT_LT(velocity_variance(160), velocity_variance(119));
}

TEST(Estimation, APositionThatIsLostNeverLooksKnownAgain) {
  SyntheticFlight flight({.seconds = 60, .frame_period = kSecond / 10});
  for (size_t i = 20; i < flight.frames.size(); ++i) flight.frames[i].tracks.clear();
  // It is soon at the limit of precision.
  Estimator estimator(
      flight.rig, {.accel_noise_scale = 0.1, .calibrate = Calibrating::kOff, .max_blind_s = 100});
  double largest = 0;
  for (const Estimate& estimate : flight.Feed(estimator)) {
    largest = std::max(largest, estimate.covariance(0, 0));
    ASSERT_GT(estimate.covariance(0, 0), largest / 10);
  }
  EXPECT_GT(largest, 1);
}

TEST(Estimation, KeyframesComeAgainAfterAllTracksWereLost) {
  SyntheticFlight flight({.seconds = 5});
  flight.frames[60].tracks.clear();
  Estimator estimator(flight.rig, {.keyframe_overlap = 0});
  flight.Feed(estimator);
  EXPECT_TRUE(std::ranges::any_of(estimator.window()->graph().frames(), [](const auto& frame) {
    return frame.keyframe && frame.id > 60;
  }));
}

TEST(Estimation, CalibrationIsHeldStillUntilTheBodyTurns) {
  SyntheticFlight flight({.seconds = 12, .rest_s = 4, .tracks = 100, .pixel_sigma = 0.2});
  for (TrackedFrame& frame : flight.frames) frame.time -= kSecond / 100;
  EstimatorSettings settings = flight.TrueNoise();
  settings.calibrate_time_offset = true;
  Estimator estimator(flight.rig, settings);
  flight.Feed(estimator, 1, 80);
  EXPECT_TRUE(CalibrationMessage(*estimator.window()).held());
  EXPECT_NEAR(CalibrationMessage(*estimator.window()).rig().time_offset_s(), 0, 1e-5);
  flight.Feed(estimator, 80, 230);
  EXPECT_NEAR(CalibrationMessage(*estimator.window()).rig().time_offset_s(), 0.01, 1e-3);
  EXPECT_LT(CalibrationMessage(*estimator.window()).time_offset_sigma_s(), 1e-3);
  EXPECT_TRUE(CalibrationMessage(*estimator.window()).has_time_offset_sigma_s());
}

// The benchmark measures this over many more runs.
TEST(Estimation, TheCovarianceMatchesTheErrors) {
  constexpr int kRuns = 6;
  Nees mean;
  for (int seed = 1; seed <= kRuns; ++seed) {
    const SyntheticFlight flight({.seed = seed, .seconds = 12});
    const Nees nees = MeasureNees(flight, flight.TrueNoise());
    mean = {mean.position + nees.position / kRuns, mean.attitude + nees.attitude / kRuns,
            mean.velocity + nees.velocity / kRuns};
  }
  for (const double nees : {mean.position, mean.attitude, mean.velocity}) {
    EXPECT_THAT(nees, AllOf(::testing::Gt(0.5), ::testing::Lt(2)));
  }
}

}  // namespace
}  // namespace otolith::testing
