#include "services/mapper/messages.h"
#include "services/mapper/storage/map_file.h"
#include "tests/support/drifting_odometry.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

using mapper::Mapper;

// The map's frame is that of the first pose of a drive from time 0.
double ErrorOf(const DriftingOdometry& odometry, Nanoseconds time, const Eigen::Vector3d& in_map) {
  const Pose room_from_map = DriftingOdometry({}).RoomFromBody(0);
  return (room_from_map * in_map - odometry.RoomFromBody(time).position).norm();
}

// Of the frames in the main stretch, before and after the optimization.
std::pair<double, double> WorstErrors(const Mapper& mapper, const DriftingOdometry& odometry) {
  const Pose room_from_map = DriftingOdometry({}).RoomFromBody(0);
  std::pair<double, double> worst;
  for (size_t i = 0; i < mapper.course().size(); ++i) {
    const auto [pose, before, epoch, stretch] = mapper.course().At(i, mapper.map()).value();
    if (stretch != mapper::kMainStretch) continue;
    const Eigen::Vector3d truth = odometry.RoomFromBody(pose.time).position;
    worst.first = std::max(worst.first, (room_from_map * before - truth).norm());
    worst.second =
        std::max(worst.second, (room_from_map * pose.world_from_body.position - truth).norm());
  }
  return worst;
}

mapper::Map MapOf(double seconds, const DriftOptions& options = {}) {
  Mapper mapper({}, false);
  DriftingOdometry(options).Feed(mapper, seconds);
  mapper.Settle();
  return mapper.map();
}

TEST(Mappers, CloseALoopAsItComesAndTakeOutTheDrift) {
  DriftingOdometry odometry({.turn_per_metre = 0.25 * kDegree});
  Mapper mapper({}, false);
  odometry.Feed(mapper, kLapSeconds + 3);
  const Nanoseconds last = mapper.course().last_time().value();
  EXPECT_LT(ErrorOf(odometry, last, mapper.alignment().value().map_from_body.pose.position), 0.02);
  mapper.Settle();
  const auto [before, after] = WorstErrors(mapper, odometry);
  EXPECT_GT(before, 0.15);
  EXPECT_LT(after, 0.02);
  ASSERT_THAT(mapper.course().loops(), Not(IsEmpty()));
  for (const mapper::Course::Closure& loop : mapper.course().loops())
    EXPECT_NEAR(ToSeconds(loop.time - loop.recognized_time), kLapSeconds, 3);
}

TEST(Mappers, KeepNoMoreForFurtherLapsAndStillPlaceEveryFrame) {
  DriftingOdometry odometry({.turn_per_metre = 0.05 * kDegree});
  Mapper mapper({}, false);
  odometry.Feed(mapper, kLapSeconds);
  mapper.Settle();
  const size_t one_lap = mapper.map().keyframes.size();
  odometry.Feed(mapper, 2 * kLapSeconds);
  mapper.Settle();
  EXPECT_LE(mapper.map().keyframes.size(), one_lap * 5 / 4);
  EXPECT_EQ(mapper.course().size(), 3 * kLapSeconds / DriftingOdometry::kPeriod);
  EXPECT_LT(WorstErrors(mapper, odometry).second, 0.03);
}

TEST(Mappers, LocateAnotherRigOnAnotherPathAndLeaveTheMapAsItIs) {
  const mapper::Map map = MapOf(kLapSeconds);
  DriftingOdometry odometry({.simulator = {.rest_s = 0,
                                           .width = 512,
                                           .height = 384,
                                           .motion = SimulatedMotion::kCircle,
                                           .lens = SimulatedLens::kEquidistant},
                             .first_s = 2});
  Mapper mapper(map, true);
  odometry.Feed(mapper, 4);
  ASSERT_TRUE(mapper.alignment());
  mapper.Settle();
  EXPECT_LT(WorstErrors(mapper, odometry).second, 0.03);
  for (const auto& [id, keyframe] : map.keyframes) {
    EXPECT_EQ(mapper.map().keyframes.at(id).map_from_body.position,
              keyframe.map_from_body.position);
    EXPECT_EQ(mapper.map().keyframes.at(id).points, keyframe.points);
  }
}

TEST(Mappers, NeverLocateARunInAnotherRoom) {
  DriftOptions elsewhere;
  elsewhere.simulator.seed = 2;
  Mapper mapper(MapOf(kLapSeconds), false);
  DriftingOdometry(elsewhere).Feed(mapper, kLapSeconds);
  mapper.Settle();
  EXPECT_FALSE(mapper.alignment());
  EXPECT_EQ(CountStretchesApart(mapper.map()), 1);
  EXPECT_THAT(FinalTrajectory(mapper), ::testing::StartsWith("# stretch 1\n"));
}

TEST(Mappers, KeepAStretchApartUntilALaterRunJoinsTheTwo) {
  Mapper second(MapOf(3), false);
  DriftingOdometry({.first_s = 9}).Feed(second, 3);
  second.Settle();
  EXPECT_FALSE(second.alignment());
  EXPECT_EQ(CountStretchesApart(second.map()), 1);

  DriftingOdometry odometry({.first_s = 1});
  Mapper third(second.map(), false);
  odometry.Feed(third, 11);
  third.Settle();
  EXPECT_EQ(CountStretchesApart(third.map()), 0);
  for (const auto& [id, keyframe] : third.map().keyframes)
    EXPECT_LT(ErrorOf(odometry, keyframe.time, keyframe.map_from_body.position), 0.03) << id;
}

TEST(Mappers, JoinANewEpochAtTheFirstPlaceThatTheyRecognize) {
  Mapper mapper({}, false);
  DriftingOdometry({}).Feed(mapper, 5);
  DriftingOdometry later({.first_s = 12, .epoch = 1});
  later.Feed(mapper, 2);
  EXPECT_FALSE(mapper.alignment());
  later.Feed(mapper, 7);
  EXPECT_EQ(mapper.alignment().value().epoch, 1);
  mapper.Settle();
  EXPECT_THAT(FinalTrajectory(mapper), Not(HasSubstr("#")));
  EXPECT_LT(WorstErrors(mapper, later).second, 0.03);
}

TEST(Mappers, GiveUpAFalseStartOfTheirOwnAsTheMap) {
  Mapper mapper({}, false);
  DriftingOdometry({}).Feed(mapper, 1);
  DriftingOdometry({.first_s = 9, .epoch = 1}).Feed(mapper, 1);
  EXPECT_EQ(mapper.alignment().value().epoch, 1);
  EXPECT_EQ(CountStretchesApart(mapper.map()), 1);
}

TEST(Mappers, DoNotGrowWhileTheRobotStands) {
  DriftingOdometry odometry({});
  Mapper mapper({}, false);
  mapper.Begin(odometry.rig());
  OdometryUpdate update = odometry.Next().update;
  mapper.Add(update, {});
  OdometryFrame& frame = update.frame.value();
  frame.reference = {frame.time};
  frame.keyframe.value().stays = false;
  frame.keyframe->factors.reference_from_body = {{}, IsotropicCovariance(0.001, 0.001)};
  for (int second = 0; second < 900; ++second) {
    frame.time += kSecond;
    mapper.Add(update, {});
  }
  EXPECT_LT(mapper.map().keyframes.size(), 400);
  mapper.Settle();
  EXPECT_EQ(mapper.map().keyframes.size(), 1);
  EXPECT_LT(mapper.course().At(900, mapper.map()).value().pose.world_from_body.position.norm(),
            1e-6);
}

TEST(Mappers, BridgeUpdatesThatWereDroppedAndKeyframesWithoutImages) {
  DriftingOdometry odometry({});
  Mapper mapper({}, false);
  mapper.Begin(odometry.rig());
  for (int i = 0; i < 20; ++i) {
    const auto [update, images] = odometry.Next();
    if (i < 6 || i > 9) {
      EXPECT_TRUE(mapper.Add(update, i % 5 == 4 ? ImageFrame{} : images));
      EXPECT_FALSE(mapper.Add(update, images));
    }
  }
  mapper.Settle();
  EXPECT_EQ(mapper.course().size(), 16);
  EXPECT_LT(WorstErrors(mapper, odometry).second, 0.01);
}

TEST(Mappers, PlaceTheMapOnTheEarth) {
  const Pose enu_from_room{{30, -20, 4}, Exp({0, 0, 1})};
  const mapper::Map map = MapOf(5, {.enu_from_room = enu_from_room});
  const Pose enu_from_map = enu_from_room * DriftingOdometry({}).RoomFromBody(0);
  EXPECT_LT(Minus(Inverse(map.map_from_enu.value()), enu_from_map).norm(), 0.01);
  EXPECT_EQ(map.enu_origin.value().latitude_deg, DriftingOdometry::kOrigin.latitude_deg);
}

TEST(Mappers, LocateARunInAMapOfTheFirstFormat) {
  DriftingOdometry odometry({.first_s = 0.25});
  Mapper mapper(mapper::ReadMap(OTOLITH_ROOT "/tests/fixtures/map-v1.sqlite"), true);
  odometry.Feed(mapper, 3);
  ASSERT_TRUE(mapper.alignment());
  EXPECT_TRUE(mapper.map().map_from_enu);
  EXPECT_LT(WorstErrors(mapper, odometry).second, 0.03);
}

}  // namespace
}  // namespace otolith::testing
