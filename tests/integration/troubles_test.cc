#include "tests/integration/simulated_run.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

struct Ordeal {
  std::string mode;
  std::string trouble;
  double seconds;
  double most_ate_m;
};

class Troubles : public ::testing::TestWithParam<Ordeal> {};

TEST_P(Troubles, AreBridgedInOneEpoch) {
  const auto& [mode, trouble, seconds, most_ate_m] = GetParam();
  const SimulatedRun run(mode, 12,
                         {"rest_s=0", "trouble=" + trouble, "trouble_start_s=6",
                          "trouble_s=" + std::to_string(seconds)});
  EXPECT_EQ(run.summary().losses(), 0);
  EXPECT_LT(run.ate_m(), most_ate_m);
  EXPECT_GT(run.coverage(), mode == "mono-imu" ? 0.75 : 0.97);
}

INSTANTIATE_TEST_SUITE_P(
    All, Troubles,
    ::testing::Values(
        Ordeal{"stereo-imu", "darkness", 2, 0.05}, Ordeal{"stereo-imu", "left_covered", 2, 0.03},
        Ordeal{"stereo-imu", "left_missing", 3, 0.03},
        Ordeal{"stereo-imu", "right_missing", 3, 0.03},
        Ordeal{"stereo-imu", "pure_rotation", 3, 0.03},
        Ordeal{"stereo-imu", "moving_object", 3, 0.05}, Ordeal{"stereo-imu", "imu_gap", 0.2, 0.03},
        Ordeal{"stereo-imu", "saturation", 4, 0.03}, Ordeal{"mono-imu", "darkness", 2, 0.15},
        Ordeal{"mono-imu", "pure_rotation", 3, 0.15}, Ordeal{"mono-imu", "moving_object", 3, 0.15},
        Ordeal{"mono-imu", "imu_gap", 0.2, 0.15}, Ordeal{"stereo", "right_missing", 2, 0.08}),
    [](const auto& ordeal) {
      return ordeal.param.mode.substr(0, ordeal.param.mode.find('-')) +
             (ordeal.param.mode == "stereo" ? "_alone_" : "_") + ordeal.param.trouble;
    });

TEST(Rest, FiveMinutesDriftLessThanACentimetre) {
  const SimulatedRun run("stereo-imu", 304, {"camera_rate_hz=10", "rest_s=1000"});
  EXPECT_LT(run.Drift(4, 304), 0.01);
}

TEST(Rest, NorDoesAStopWithOneCameraOrBeforeABlankWall) {
  for (const std::string trouble : {"stop", "blank_wall"}) {
    const SimulatedRun run(trouble == "stop" ? "mono-imu" : "stereo-imu", 72,
                           {"rest_s=0", "camera_rate_hz=10", "trouble=" + trouble,
                            "trouble_start_s=8", "trouble_s=60"});
    EXPECT_EQ(run.summary().losses(), 0) << trouble;
    EXPECT_LT(run.Drift(8.5, 68), 0.01) << trouble;
  }
}

TEST(Rest, ASteadyCruiseInTheDarkIsNotMistakenForIt) {
  const SimulatedRun run(
      "stereo-imu", 16,
      {"rest_s=0", "motion=cruise", "trouble=darkness", "trouble_start_s=11", "trouble_s=2"});
  EXPECT_NEAR(run.Drift(11, 13), 0.92, 0.08);
}

TEST(Loss, ANewEpochBeginsAtTheLastGoodPose) {
  for (const Ordeal& ordeal :
       {Ordeal{"stereo-imu", "darkness", 7}, Ordeal{"stereo-imu", "imu_fault", 2},
        Ordeal{"stereo", "darkness", 2}}) {
    const SimulatedRun run(
        ordeal.mode, 15,
        {"rest_s=0", "trouble=" + ordeal.trouble, "trouble_s=" + std::to_string(ordeal.seconds)});
    EXPECT_EQ(run.summary().losses(), 1) << ordeal.trouble;
    EXPECT_THAT(TextOf(run.out() / "trajectory.tum"),
                AllOf(HasSubstr("\n# epoch 1\n"), Not(HasSubstr("nan"))));
    const std::vector<StampedPose> poses = run.trajectory();
    const auto last = std::ranges::adjacent_find(
        poses,
        [](const StampedPose& a, const StampedPose& b) { return b.time - a.time > kSecond / 10; });
    ASSERT_NE(last, poses.end());
    // A faulty IMU has led it astray since the trouble began, and darkness has not.
    const StampedPose& good = ordeal.trouble == "darkness"
                                  ? *last
                                  : *std::ranges::find(poses, 5.0, SimulatedRun::SecondsOf);
    EXPECT_LT((last[1].world_from_body.position - good.world_from_body.position).norm(), 0.3)
        << ordeal.trouble;
    EXPECT_GT(SimulatedRun::SecondsOf(poses.back()), 14.9);
  }
}

TEST(Loss, AClientIsTold) {
  const ServedRun run(SmallDemo(
      11, {"--rate=max", "--set=simulator.trouble=darkness", "--set=simulator.trouble_s=100"}));
  run.WaitForEnd();
  const v1::Status status = run.client().GetStatus();
  EXPECT_EQ(status.health(), v1::HEALTH_LOST);
  EXPECT_EQ(status.epoch(), 1);
  EXPECT_THAT(status.last_loss(), HasSubstr("no landmark for 5."));
  EXPECT_EQ(CodeOf([&] { run.client().GetLatestState(); }), grpc::FAILED_PRECONDITION);
  const auto health = [&](int seconds) {
    return run.client().GetStateAt(ingest::Simulator::kStart + seconds * kSecond).health();
  };
  EXPECT_EQ(health(4), v1::HEALTH_GOOD);
  EXPECT_EQ(health(7), v1::HEALTH_COASTING);
}

}  // namespace
}  // namespace otolith::testing
