// What releases have stored from the real MH_01 recording must go on opening. These are skipped
// without OTOLITH_DATA.

#include "common/files/trajectory.h"
#include "common/wire/prior_file.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/session/checkpointer.h"
#include "tests/integration/served_run.h"
#include "tests/support/expect.h"
#include "tests/support/tracked_flight.h"

namespace otolith::testing {
namespace {

class Released : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    const auto stored = RealRecording("released/" + GetParam());
    const auto flight = RealRecording("euroc_mh01_stereo");
    if (!stored || !flight) GTEST_SKIP() << "OTOLITH_DATA does not hold released/" << GetParam();
    stored_ = *stored;
    flight_ = *flight;
  }

  v1::RunSummary SummaryOf(const CommandWords& arguments) const {
    const Outcome outcome = RunAtMax(out_.path(), arguments);
    if (outcome.status != 0) throw std::runtime_error(outcome.output);
    return SummaryIn(out_.path());
  }

  std::filesystem::path stored_;
  std::filesystem::path flight_;
  TemporaryFolder out_;
};

TEST_P(Released, APriorIsShownAndEitherItOrTheSavedCalibrationStartsARun) {
  v1::PriorReport report;
  ParseJson(Otolith({"prior", "show", stored_ / "prior.pb", "--json"}).output, report);
  EXPECT_EQ(report.dimension(), ReadPriorFile(stored_ / "prior.pb").prior().columns());
  EXPECT_GT(report.rank(), 15);
  for (const auto& [flag, file] :
       {std::pair("--seed", "prior.pb"), {"--calibration", "calibration.yaml"}}) {
    const v1::RunSummary summary = SummaryOf({flight_, flag, stored_ / file});
    EXPECT_GE(summary.poses(), 0.97 * summary.frames());
    EXPECT_THAT(summary.ate_m(), AllOf(::testing::Gt(0), ::testing::Lt(0.006))) << flag;
  }
}

TEST_P(Released, AResumablePriorGoesOnFromItsPose) {
  const v1::State saved = ReadPriorFile(stored_ / "resumable.pb").state();
  const v1::RunSummary summary = SummaryOf({flight_, "--resume", stored_ / "resumable.pb"});
  EXPECT_THAT(summary.ate_m(), AllOf(::testing::Gt(0), ::testing::Lt(0.006)));
  const StampedPose first = ReadTrajectory(out_ / "trajectory.tum").front();
  EXPECT_NEAR(ToSeconds(first.time - saved.timestamp_ns()), 0.05, 0.001);
  EXPECT_NEAR(first.world_from_body.position.z(), saved.world_from_body().position().z(), 0.05);
}

TEST_P(Released, ARecordingReplays) {
  const v1::RunSummary summary = SummaryOf({stored_ / "recording"});
  EXPECT_EQ(summary.frames(), 12);
  EXPECT_EQ(summary.bad_rows() + summary.bad_images(), 0);
  EXPECT_GE(summary.poses(), 6);
}

TEST_P(Released, EachCheckpointIsRestoredWhole) {
  for (const char* name : {"checkpoint.pb", "checkpoint.previous.pb"}) {
    const TemporaryFolder folder;
    copy_file(stored_ / "checkpoint" / name, folder / name);
    const v1::PriorFile file = ReadPriorFile(folder / name);
    estimator::Session session({});
    session.Start(TrackFolder(flight_, 1).rig, file.run_id());
    ASSERT_TRUE(estimator::Checkpointer(folder.path(), {})
                    .Restore(file.run_id(),
                             [&](const estimator::Checkpoint& one) { session.Restore(one); }));
    EXPECT_EQ(session.status().poses(), file.checkpoint().status().poses());
    v1::PriorFile again = estimator::ExportPrior(*session.snapshot(), true);
    EXPECT_EQ(again.calibration().rig().SerializeAsString(), file.rig().SerializeAsString());
    EXPECT_GT(again.whole_prior().columns(), file.prior().columns());
    again.mutable_window()->clear_noise();  // The release did not measure it.
    EXPECT_EQ(again.format_version(), file.format_version());
    EXPECT_EQ(again.prior().SerializeAsString(), file.prior().SerializeAsString());
    EXPECT_EQ(again.window().SerializeAsString(), file.window().SerializeAsString());
  }
}

INSTANTIATE_TEST_SUITE_P(By, Released, ::testing::Values("7a6ebc1"),
                         [](const auto& release) { return release.param; });

}  // namespace
}  // namespace otolith::testing
