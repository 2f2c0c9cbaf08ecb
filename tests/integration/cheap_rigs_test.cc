// Whole runs of rigs whose calibration is wrong, with default settings.

#include "common/files/camchain.h"
#include "common/files/write_file.h"
#include "common/wire/prior_file.h"
#include "common/wire/sensors.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "tests/integration/simulated_run.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(CheapRig, IsCalibratedAndTheSavedFileLeavesNothingToFind) {
  const SimulatedRun run("stereo-imu", 12,
                         {"readout_s=0.025", "time_offset_s=-0.04", "mounting_error_deg=0.5"});
  EXPECT_LT(run.ate_m(), 0.015);
  const v1::Calibration& found = run.summary().calibration();
  EXPECT_NEAR(found.rig().time_offset_s(), -0.04, 3 * found.time_offset_sigma_s());
  EXPECT_NEAR(found.rig().cameras(1).readout_s(), 0.025, 0.001);
  EXPECT_THAT(TextOf(run.out() / "report.html"),
              AllOf(HasSubstr("ms late"), HasSubstr("rolling shutter")));

  const TemporaryFolder out;
  const Outcome again =
      RunAtMax(out.path(), {run.recording(), "--calibration", run.out() / "calibration.yaml"});
  EXPECT_THAT(again.output, Not(HasSubstr("found:")));
  EXPECT_LT(SummaryIn(out.path()).ate_m(), 0.008);
}

TEST(CheapRig, ARationalOrFovLensIsCorrectedAndSavedWithTheWholeRig) {
  for (const auto& [name, model] :
       {std::pair("rational", SimulatedLens::kRational), {"fov", SimulatedLens::kFov}}) {
    Rig rig = ingest::TrueRig({.width = 376, .height = 240, .lens = model, .bumper = true});
    const double focal = rig.cameras[0].lens->parameters()[0];
    for (Camera& camera : rig.cameras) {
      std::vector<double> numbers = camera.lens->parameters();
      for (const int i : {0, 1}) numbers[i] *= 1.02;
      camera.lens = MakeLens(camera.lens->model(), numbers);
    }
    rig.names = {{}, {"/left", "/right"}, "/imu"};
    const TemporaryFolder folder;
    WriteFileAtomically(folder / "rough.yaml", CamchainYaml(rig, {}));
    const SimulatedRun run("stereo-imu", 8, {"rest_s=0", fmt::format("lens={}", name)},
                           {"--calibration", folder / "rough.yaml"});
    const Rig found = FromProto(run.summary().calibration().rig());
    EXPECT_NEAR(found.cameras[0].lens->parameters()[0], focal, 0.007 * focal) << name;
    EXPECT_THAT(TextOf(run.out() / "calibration.yaml"),
                AllOf(HasSubstr(fmt::format("distortion_model: {}", name)), HasSubstr("mask: ["),
                      HasSubstr("/right"), HasSubstr("/imu"), HasSubstr("gyroscope_random_walk")));
  }
}

TEST(CheapRig, AnOffsetOfEitherSignIsFoundAndTimeGoesOn) {
  for (const double offset_s : {0.5, -0.3}) {
    // At this rate the links hold less than the offset.
    const TemporaryFolder out;
    const Outcome outcome = RunAtMax(
        out.path(), SmallDemo(7, {"--set=simulator.camera_rate_hz=50",
                                  fmt::format("--set=simulator.time_offset_s={}", offset_s)}));
    EXPECT_THAT(outcome.output, AllOf(HasSubstr(offset_s < 0 ? "ms late" : "ms early"),
                                      HasSubstr("run with --calibration")));
    const v1::RunSummary summary = SummaryIn(out.path());
    EXPECT_NEAR(summary.time_offset_s(), offset_s, 0.002);
    EXPECT_EQ(summary.losses(), 0);
    const std::vector<StampedPose> poses = ReadTrajectory(out / "trajectory.tum");
    EXPECT_EQ(poses.size(), summary.poses());
    EXPECT_EQ(std::ranges::adjacent_find(poses, std::greater_equal(), &StampedPose::time),
              poses.end());
  }
}

TEST(CheapRig, StatesCarryTheStampsAsGivenAndEachReaderGetsItsFormat) {
  const ServedRun run(SmallDemo(
      6, {"--rate=max", "--set=simulator.time_offset_s=-0.03", "--set=simulator.readout_s=0.02"}));
  run.WaitForEnd();
  const v1::PriorFile plain = run.client().ExportPrior(false);
  EXPECT_NEAR(ToSeconds(plain.state().timestamp_ns() - plain.state().frame_stamp_ns()), -0.03,
              0.002);
  const auto highest_kind = [](const v1::PriorFile& file) {
    return file.prior().variables().rbegin()->key().kind();
  };
  EXPECT_EQ(plain.format_version(), 2);
  EXPECT_EQ(highest_kind(plain), v1::VariableKey::KIND_TIME_OFFSET);
  const v1::PriorFile whole = run.client().ExportPrior(false, 3);
  EXPECT_EQ(whole.format_version(), 3);
  EXPECT_EQ(highest_kind(whole), v1::VariableKey::KIND_BASELINE);
  EXPECT_EQ(run.client().GetWindow().prior_dimension(), plain.prior().columns());
  EXPECT_EQ(run.client().GetWindowAs(3).prior_dimension(), whole.prior().columns());
  EXPECT_THAT(run.Ask({"status"}).output, HasSubstr("rolling shutter"));
}

TEST(CheapRig, NeitherLevelDrivingNorPureRotationSpoilsASoundOne) {
  for (const SimulatedRun::Assignments& motion : std::vector<SimulatedRun::Assignments>{
           {"motion=drive"}, {"trouble=pure_rotation", "trouble_start_s=4", "trouble_s=10"}}) {
    const SimulatedRun run("stereo-imu", 16, motion);
    EXPECT_THAT(run.summary().calibration().findings(), IsEmpty()) << motion[0];
    EXPECT_LT(run.ate_m(), 0.02) << motion[0];
  }
}

TEST(FalseFixes, AreReportedAndIgnoredWhileTheOdometryIsSound) {
  const SimulatedRun run("stereo-imu", 42,
                         {"camera_rate_hz=10", "gnss=true", "trouble=false_fixes",
                          "trouble_start_s=14", "trouble_s=24"});
  EXPECT_NEAR(run.summary().fixes_most_disputed_m(), 300, 2);
  EXPECT_LT(run.EnuError(10), 0.2);
}

TEST(FalseFixes, GiveWayIfTheyWereTheFirst) {
  const SimulatedRun run("stereo-imu", 36,
                         {"camera_rate_hz=10", "gnss=true", "trouble=false_fixes",
                          "trouble_start_s=0", "trouble_s=7"});
  EXPECT_LT(run.EnuError(32), 0.3);
}

}  // namespace
}  // namespace otolith::testing
