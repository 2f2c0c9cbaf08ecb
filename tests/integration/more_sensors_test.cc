// More cameras than two, and wheels, from a recording to its trajectory.

#include "common/wire/prior_file.h"
#include "tests/integration/simulated_run.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(ManyCameras, TheOthersCarryTheRigWhileThePairIsOut) {
  const SimulatedRun run("multi-imu", 12,
                         {"rest_s=0", "trouble=pair_missing", "trouble_start_s=3", "trouble_s=7"});
  EXPECT_EQ(run.summary().calibration().rig().cameras_size(), 4);
  EXPECT_EQ(run.summary().losses(), 0);
  EXPECT_GT(run.coverage(), 0.97);
  EXPECT_LT(run.ate_m(), 0.03);

  // Two that do not overlap, of which the first is out for longer than the IMU could bridge.
  const TemporaryFolder out;
  ASSERT_EQ(RunAtMax(out.path(), {run.recording(), "--cameras=0,2"}).status, 0);
  const v1::RunSummary two = SummaryIn(out.path());
  EXPECT_EQ(two.mode(), "multi-imu");
  EXPECT_EQ(two.losses(), 0);
  EXPECT_GT(two.poses(), 0.8 * two.frames());
  EXPECT_LT(two.ate_m(), 0.08);
}

TEST(ManyCameras, ARigStartsWithoutItsFirstTwo) {
  const SimulatedRun run("multi-imu", 6,
                         {"rest_s=0", "trouble=pair_missing", "trouble_start_s=0", "trouble_s=4"});
  EXPECT_LT(SimulatedRun::SecondsOf(run.trajectory().front()), 3);
  EXPECT_LT(run.ate_m(), 0.05);
}

TEST(Wheels, GiveOneCameraItsScaleAtASteadySpeedAndSlipMakesNoJump) {
  const SimulatedRun run("mono-imu", 55,
                         {"motion=circle", "rest_s=0", "camera_rate_hz=10", "wheel=forward",
                          "trouble=wheel_slip", "trouble_start_s=25", "trouble_s=2"});
  const std::vector<StampedPose> poses = run.trajectory();
  Eigen::Array2d lengths = Eigen::Array2d::Zero();
  for (size_t i = 10; i < poses.size(); i += 10) {
    lengths += Eigen::Array2d(
        (poses[i].world_from_body.position - poses[i - 10].world_from_body.position).norm(),
        (run.TruthOf(poses[i]).position - run.TruthOf(poses[i - 10]).position).norm());
  }
  EXPECT_GT(lengths[1], 100);
  EXPECT_NEAR(lengths[0] / lengths[1], 1, 0.01);
  EXPECT_LT(run.LargestJump(), 0.03);
  EXPECT_THAT(run.summary().wheel().rejected(), AllOf(::testing::Ge(15), ::testing::Le(30)));
}

TEST(Wheels, CarryARigThroughALongOutageOfImagesOrFixes) {
  const SimulatedRun blind("stereo-imu", 14,
                           {"motion=drive", "wheel=planar", "wheel_scale=1.03",
                            "trouble=pair_missing", "trouble_start_s=6", "trouble_s=7"});
  EXPECT_EQ(blind.summary().losses(), 0);
  EXPECT_LT(blind.ate_m(), 0.06);
  EXPECT_NEAR(blind.summary().calibration().wheel_scale().speed(), 1.03, 0.01);

  const auto error_m = [](const std::string& wheel) {
    return SimulatedRun("imu-gnss", 70,
                        {"motion=drive", "wheel=" + wheel, "trouble=fix_outage",
                         "trouble_start_s=35", "trouble_s=30"})
        .EnuError(35);
  };
  EXPECT_LT(3 * error_m("forward"), error_m("none"));
}

TEST(Resume, AFileOfFormatVersion3StillOpensAndResumes) {
  const std::string file = OTOLITH_ROOT "/tests/fixtures/prior-v3.pb";
  EXPECT_EQ(ReadPriorFile(file).format_version(), 3);
  EXPECT_THAT(Otolith({"prior", "show", file}).output, HasSubstr("wheel scale"));
  const TemporaryFolder out;
  ASSERT_EQ(RunAtMax(out.path(), SmallDemo(5, {"--resume", file, "--mode=multi-imu",
                                               "--set=simulator.wheel=full"}))
                .status,
            0);
  EXPECT_GE(SummaryIn(out.path()).poses(), 20);
  EXPECT_LT(SummaryIn(out.path()).ate_m(), 0.02);
}

}  // namespace
}  // namespace otolith::testing
