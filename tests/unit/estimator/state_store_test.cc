#include "services/estimator/session/state_store.h"

#include "services/estimator/session/errors.h"
#include "services/ingest/simulator/flight.h"
#include "tests/support/expect.h"

namespace otolith::estimator {
namespace {

class Store : public ::testing::Test {
 protected:
  static constexpr Nanoseconds kMillisecond = kSecond / 1000;

  Store() {
    for (Nanoseconds time = 0; time <= 3 * kSecond; time += 5 * kMillisecond) {
      ImuSample sample = flight_.IdealImu(ToSeconds(time));
      sample.time = time;
      store_.AddImu({&sample, 1});
    }
  }

  void AddFrames(int first_ms, int last_ms, double offset_x = 0) {
    for (int ms = first_ms; ms <= last_ms; ms += 100) {
      NavState state{ms * kMillisecond, flight_.WorldFromBody(ms / 1000.0),
                     flight_.Velocity(ms / 1000.0)};
      state.world_from_body.position.x() += offset_x;
      store_.AddFrame({.state = state,
                       .covariance = 1e-6 * Matrix15d::Identity(),
                       .model = {{1e-3, 1e-2, 1e-4, 1e-3}}},
                      0);
    }
  }

  Vector6d ErrorOf(const ServedState& served) const {
    const NavState& state = served.estimate.state;
    return Minus(state.world_from_body, flight_.WorldFromBody(ToSeconds(state.time)));
  }

  ingest::Flight flight_{1, 0};
  StateStore store_{kSecond};
};

TEST_F(Store, TheLatestStateIsPropagatedToTheNewestSample) {
  EXPECT_THROW(store_.Latest(), PreconditionError);
  AddFrames(2000, 2500);
  const ServedState latest = store_.Latest();
  EXPECT_EQ(latest.estimate.state.time, 3 * kSecond);
  EXPECT_EQ(latest.frame_time, 2500 * kMillisecond);
  EXPECT_LT(ErrorOf(latest).norm(), 1e-4);
  EXPECT_GT(latest.estimate.covariance(0, 0), 2e-6);
}

TEST_F(Store, AStreamGoesOnAfterTheLastStateOfOneThatBrokeOff) {
  AddFrames(0, 2500);  // The history begins at 1500.
  const auto first_after = [&](Nanoseconds ms, bool imu_rate) {
    StateStore::Cursor cursor{.imu_rate = imu_rate, .after = ms * kMillisecond};
    const ServedState served = store_.Next(cursor, {}).value();
    return std::pair<int, int>(served.estimate.state.time / kMillisecond, served.skipped);
  };
  EXPECT_EQ(first_after(2000, false), std::pair(2100, 0));
  EXPECT_EQ(first_after(2000, true), std::pair(2005, 0));
  EXPECT_EQ(first_after(1400, false), std::pair(1500, 0));
  EXPECT_EQ(first_after(1000, false), std::pair(1500, 4));
  EXPECT_EQ(first_after(1000, true), std::pair(1500, 99));
  EXPECT_EQ(first_after(9000, false), std::pair(2500, 0));
}

TEST_F(Store, AStateBetweenFramesFollowsTheImuAndMeetsBoth) {
  AddFrames(0, 100);
  AddFrames(200, 200, 0.01);
  EXPECT_LT(ErrorOf(store_.At(33'333'333)).norm(), 1e-6);
  EXPECT_NEAR(ErrorOf(store_.At(125 * kMillisecond)).x(), 0.0025, 1e-6);
  EXPECT_NEAR(ErrorOf(store_.At(200 * kMillisecond - 1)).x(), 0.01, 1e-6);
}

TEST_F(Store, AStreamThatPropagatesStepByStepAgreesWithTheLatestState) {
  AddFrames(2900, 2900);
  StateStore::Cursor cursor{.imu_rate = true};
  std::optional<ServedState> streamed = store_.Next(cursor, {});
  for (int ms = 3005; ms <= 3200; ms += 5) {
    ImuSample sample = flight_.IdealImu(ms / 1000.0);
    sample.time = ms * kMillisecond;
    store_.AddImu({&sample, 1});
    streamed = store_.Next(cursor, {});
  }
  const ServedState latest = store_.Latest();
  EXPECT_EQ(streamed.value().frame_time, latest.frame_time);
  EXPECT_LT(testing::Gap(ErrorOf(streamed.value()), ErrorOf(latest)), 1e-12);
  EXPECT_LT(testing::Gap(streamed.value().estimate.covariance, latest.estimate.covariance), 1e-15);
}

TEST_F(Store, TheHistoryIsBounded) {
  AddFrames(0, 2500);
  EXPECT_LT(ErrorOf(store_.At(1500 * kMillisecond)).norm(), 1e-12);
  EXPECT_THROW(store_.At(1500 * kMillisecond - 1), OutOfRangeError);
  EXPECT_THROW(store_.At(3 * kSecond + 1), OutOfRangeError);
}

TEST_F(Store, AReaderThatFallsOutOfTheHistoryIsToldHowMuchItMissed) {
  StateStore::Cursor cursor;
  EXPECT_FALSE(store_.Next(cursor, {}));
  AddFrames(0, 100);
  EXPECT_EQ(store_.Next(cursor, {}).value().frame_time, 100 * kMillisecond);
  EXPECT_FALSE(store_.Next(cursor, {}));
  AddFrames(200, 2500);
  const ServedState late = store_.Next(cursor, {}).value();
  EXPECT_EQ(late.frame_time, 1500 * kMillisecond);
  EXPECT_EQ(late.skipped, 13);
  EXPECT_EQ(store_.Next(cursor, {}).value().skipped, 0);
}

}  // namespace
}  // namespace otolith::estimator
