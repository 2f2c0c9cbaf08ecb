#include "common/wire/sensors.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "tests/integration/simulated_run.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(Rigs, OneCameraStartsFromRestAndInMidFlight) {
  for (const std::string rest : {"1", "0"}) {
    const SimulatedRun run("mono-imu", 15, {"rest_s=" + rest});
    EXPECT_LT(run.ate_m(), 0.1) << rest;
    EXPECT_GT(run.coverage(), 0.7) << rest;
  }
}

TEST(Rigs, OneCameraSaysWhyItCannotStart) {
  const TemporaryFolder out;
  const auto complaint = [&](const CommandWords& more) {
    CommandWords words = SmallDemo(4, more);
    words.emplace_back("--mode=mono-imu");
    return RunAtMax(out.path(), words).output;
  };
  EXPECT_THAT(complaint({"--set=simulator.rest_s=0", "--set=simulator.trouble=pure_rotation",
                         "--set=simulator.trouble_start_s=0", "--set=simulator.trouble_s=10"}),
              HasSubstr("too little parallax"));
  EXPECT_THAT(complaint({"--set=simulator.rest_s=0", "--set=simulator.motion=cruise"}),
              HasSubstr("too little acceleration"));
}

TEST(Rigs, TwoCamerasNeedNoImu) {
  const SimulatedRun run("stereo", 8, {"rest_s=0"});
  EXPECT_FALSE(exists(run.recording() / "mav0/imu0"));
  EXPECT_LT(run.ate_m(), 0.03);
  EXPECT_GT(run.coverage(), 0.95);
}

TEST(Rigs, AVehicleWithAnInsAndGnssNeedsNoImu) {
  const SimulatedRun run("stereo", 12,
                         {"motion=drive", "ins=true", "gnss=true", "fix_outlier_share=0.05"});
  EXPECT_LT(run.ate_m(), 0.04);
  EXPECT_LT(run.EnuError(2, ingest::SimulatedRig(376, 240).cameras[kLeft].body_from_camera), 0.06);
}

TEST(Rigs, AnImuAndGnssNeedNoCamera) {
  const SimulatedRun run("imu-gnss", 90,
                         {"motion=drive", "fix_outlier_share=0.05", "fix_latency_s=0.3"});
  EXPECT_LT(run.EnuError(0), 0.2);
  EXPECT_GT(run.coverage(), 0.8);
  EXPECT_GT(run.summary().fixes_rejected(), 5);
}

TEST(Rigs, EachLensIsFollowed) {
  for (const std::string lens : {"equidistant", "unified", "extended_unified", "double_sphere"}) {
    EXPECT_LT(SimulatedRun("stereo-imu", 5, {"rest_s=0", "lens=" + lens}).ate_m(), 0.03) << lens;
  }
}

TEST(Rigs, AMaskHidesAPartOfTheRobot) {
  const SimulatedRun run("stereo", 5, {"rest_s=0", "bumper=true"});
  EXPECT_TRUE(exists(run.recording() / "mav0/cam1/mask.png"));
  EXPECT_LT(run.ate_m(), 0.03);
}

TEST(Rigs, ASlowImuServesAFastCamera) {
  const SimulatedRun run("stereo-imu", 6, {"rest_s=0", "imu_rate_hz=50", "camera_rate_hz=30"});
  EXPECT_EQ(run.summary().frames(), 180);
  EXPECT_LT(run.ate_m(), 0.02);
}

TEST(Rigs, AnImuOf20HzIsNotTakenForOneLongGap) {
  EXPECT_LT(SimulatedRun("imu-gnss", 40, {"motion=drive", "imu_rate_hz=20"}).EnuError(0), 0.3);
  EXPECT_LT(SimulatedRun("stereo-imu", 6, {"rest_s=0", "imu_rate_hz=20"}).ate_m(), 0.03);
}

TEST(Gnss, LateAndWrongFixesAndAnOutageLeaveTheLocalPoseSmooth) {
  const SimulatedRun run("stereo-imu", 25,
                         {"gnss=true", "fix_latency_s=0.6", "fix_outlier_share=0.1",
                          "trouble=fix_outage", "trouble_start_s=10", "trouble_s=10"});
  EXPECT_LT(run.EnuError(8), 0.08);
  EXPECT_LT(run.EnuError(22), 0.05);
  EXPECT_LT(run.LargestJump(), 0.03);
  EXPECT_GT(run.summary().fixes_rejected(), 2);
}

TEST(Gnss, AnImuAloneRecoversFromAnOutageOfMinutes) {
  const SimulatedRun run(
      "imu-gnss", 240,
      {"motion=drive", "trouble=fix_outage", "trouble_start_s=40", "trouble_s=150"});
  EXPECT_EQ(run.summary().losses(), 1);
  EXPECT_LT(run.EnuError(215), 0.2);
}

TEST(Gnss, AClientGetsBothPosesAndSeesTheFactors) {
  const ServedRun run(
      SmallDemo(8, {"--rate=max", "--set=simulator.gnss=true", "--set=simulator.ins=true"}));
  run.WaitForEnd();
  const v1::State state = run.client().GetLatestState();
  EXPECT_EQ(state.health(), v1::HEALTH_GOOD);
  const Pose truth = ingest::Flight(1, 1).WorldFromBody(
      ToSeconds(state.timestamp_ns() - ingest::Simulator::kStart));
  EXPECT_LT((ToEnu(ingest::kSimulatedOrigin, FromProto(state.global().position())) - truth.position)
                .norm(),
            0.1);
  const Pose global = FromProto(state.global().enu_from_body());
  EXPECT_LT(global.rotation.angularDistance(truth.rotation), 0.02);
  EXPECT_LT(
      Minus(FromProto(state.global().enu_from_world()) * FromProto(state.world_from_body()), global)
          .norm(),
      1e-9);
  EXPECT_TRUE(run.client().GetStatus().fixes().georeferenced());
  EXPECT_THAT(run.client().GetWindow().DebugString(),
              AllOf(HasSubstr("KIND_INS"), HasSubstr("KIND_GEOREFERENCE")));
  EXPECT_THAT(run.Ask({"pose"}).output, HasSubstr("47.37"));
}

void ExpectTrueMountings(const v1::RunSummary& summary) {
  const Rig found = FromProto(summary.calibration().rig());
  ASSERT_FALSE(found.cameras.empty());
  for (size_t i = 0; i < found.cameras.size(); ++i) {
    const Vector6d error = Minus(found.cameras[i].body_from_camera,
                                 ingest::SimulatedRig(376, 240).cameras[i].body_from_camera);
    EXPECT_LT(error.head<3>().norm(), 0.015) << i;
    EXPECT_LT(error.tail<3>().norm(), 0.3 * kDegree) << i;
  }
}

TEST(Calibration, IsRecoveredSavedAndReadByTheNextRun) {
  const SimulatedRun run(
      "stereo-imu", 25,
      {"rest_s=0", "time_offset_s=-0.02", "mounting_error_deg=2", "mounting_error_m=0.02",
       "estimator.calibrate_time_offset=true", "estimator.calibrate_extrinsics=true"});
  EXPECT_NEAR(run.summary().time_offset_s(), -0.02, 1e-3);
  EXPECT_LT(run.summary().calibration().time_offset_sigma_s(), 1e-3);
  ExpectTrueMountings(run.summary());

  const TemporaryFolder out;
  ASSERT_EQ(RunAtMax(out.path(), {run.recording(), "--calibration", run.out() / "calibration.yaml"})
                .status,
            0);
  EXPECT_EQ(SummaryIn(out.path()).time_offset_s(), run.summary().time_offset_s());
  EXPECT_LT(SummaryIn(out.path()).ate_m(), 0.03);
}

TEST(Calibration, AnUnknownRotationIsFound) {
  const SimulatedRun run(
      "mono-imu", 30,
      {"rest_s=0", "mounting_error_deg=120", "estimator.find_camera_rotation=true"});
  ExpectTrueMountings(run.summary());
  EXPECT_LT(run.ate_m(), 0.15);
}

// The fixtures are from `demo` at this size, with these settings. They never change.
TEST(Calibration, ASavedFileAndAPriorOfFormatVersion2StillOpen) {
  const std::string fixtures = OTOLITH_ROOT "/tests/fixtures/";
  const auto run = [](CommandWords words) {
    words.insert(words.end(), {"--set=simulator.gnss=true", "--set=simulator.time_offset_s=0.01"});
    const TemporaryFolder out;
    const Outcome outcome = RunAtMax(out.path(), SmallDemo(13, words));
    EXPECT_EQ(outcome.status, 0) << outcome.output;
    EXPECT_NEAR(SummaryIn(out.path()).time_offset_s(), 0.01, 1e-3);
    EXPECT_LT(SummaryIn(out.path()).ate_m(), 0.03);
    return SummaryIn(out.path());
  };
  run({"--calibration", fixtures + "calibration.yaml"});
  const v1::RunSummary resumed = run({"--resume", fixtures + "prior-v2.pb"});
  EXPECT_EQ(resumed.poses(), 60);
  EXPECT_GT(resumed.fixes_used(), 10);
  EXPECT_EQ(resumed.calibration().extrinsics_sigma_size(), 2);
}

}  // namespace
}  // namespace otolith::testing
