#include "common/runtime/address.h"
#include "common/wire/geometry.h"
#include "common/wire/prior_file.h"
#include "tests/integration/served_run.h"

namespace otolith::testing {
namespace {

// Exports from a run of `source` that ends after `frames`, and keeps its output in `out`.
void ExportAfter(const std::filesystem::path& source, int frames,
                 const std::filesystem::path& out) {
  const TemporaryFolder shorter;
  create_symlink(absolute(source) / "mav0/imu0", shorter / "imu0");
  for (const std::filesystem::path camera : {"cam0", "cam1"}) {
    create_directory(shorter / camera);
    for (const char* name : {"data", "sensor.yaml"})
      create_symlink(absolute(source) / "mav0" / camera / name, shorter / camera / name);
    const std::string list = TextOf(source / "mav0" / camera / "data.csv");
    size_t length = 0;
    for (int line = 0; line <= frames; ++line) length = list.find('\n', length) + 1;
    WriteFileAtomically(shorter / camera / "data.csv", list.substr(0, length));
  }

  const ServedRun run({shorter.path(), "--rate=max"});
  run.WaitForEnd();
  copy(run.out(), out);
  ASSERT_EQ(run.Ask({"prior", "export", out / "prior.pb", "--resumable"}).status, 0);
}

void CheckResuming(const std::filesystem::path& source, int split) {
  const TemporaryFolder out;
  ASSERT_EQ(RunAtMax(out / "whole", {source}).status, 0);
  ExportAfter(source, split, out / "joined");
  const size_t before = ReadTrajectory(out / "joined/trajectory.tum").size();
  const Outcome outcome = RunAtMax(out / "joined", {source, "--resume", out / "joined/prior.pb"});
  ASSERT_EQ(outcome.status, 0) << outcome.output;

  const std::vector<StampedPose> whole = ReadTrajectory(out / "whole/trajectory.tum");
  const std::vector<StampedPose> joined = ReadTrajectory(out / "joined/trajectory.tum");
  ASSERT_EQ(joined.size(), whole.size());
  EXPECT_EQ(SummaryIn(out / "joined").poses_kept(), before);
  for (size_t i = before; i < before + 10; ++i) {
    const auto step = [&](const std::vector<StampedPose>& poses) {
      return Minus(poses[i].world_from_body, poses[i - 1].world_from_body);
    };
    EXPECT_LT((step(joined) - step(whole)).norm(), 0.005) << "a jump at pose " << i;
  }
  std::cout << "ATE " << SummaryIn(out / "joined").ate_m() << " m joined, "
            << SummaryIn(out / "whole").ate_m() << " m whole\n";
  EXPECT_LT(SummaryIn(out / "joined").ate_m(), 1.5 * SummaryIn(out / "whole").ate_m());
}

TEST(Resume, JoinsASimulatedFlightWithoutAJump) {
  const SmallRecording recording({.duration_s = 12, .width = 376, .height = 240});
  CheckResuming(recording.folder(), 120);
}

TEST(Resume, JoinsARealRecordingWithoutAJump) {
  const auto recording = RealRecording("euroc_mh01_stereo");
  if (!recording) GTEST_SKIP() << "OTOLITH_DATA does not hold euroc_mh01_stereo";
  CheckResuming(*recording, 200);
}

// The fixture is from `demo` at this size. One is kept of every format version, unchanged.
TEST(Resume, AFileOfFormatVersion1StillOpensAndResumes) {
  const std::string file = OTOLITH_ROOT "/tests/fixtures/prior-v1.pb";
  v1::PriorReport report;
  ParseJson(Otolith({"prior", "show", file, "--json"}).output, report);
  EXPECT_EQ(report.format_version(), 1);
  EXPECT_EQ(report.timestamp_ns(), 1004'950'000'000);
  EXPECT_EQ(report.dimension(), 39);
  EXPECT_EQ(report.rank(), 39);

  const TemporaryFolder out;
  ASSERT_EQ(RunAtMax(out.path(), SmallDemo(8, {"--resume", file})).status, 0);
  EXPECT_EQ(SummaryIn(out.path()).poses(), 60);
  EXPECT_LT(SummaryIn(out.path()).ate_m(), 0.02);
  const Pose saved = FromProto(ReadPriorFile(file).state().world_from_body());
  EXPECT_LT(Minus(ReadTrajectory(out / "trajectory.tum").front().world_from_body, saved).norm(),
            0.15);

  const auto refusal = [&](const CommandWords& arguments) {
    const Outcome outcome = RunAtMax(out.path(), arguments);
    EXPECT_EQ(outcome.status, 2);
    return outcome.output;
  };
  EXPECT_THAT(refusal({"demo", "--resume", file}), HasSubstr("another rig"));
  EXPECT_THAT(refusal(SmallDemo(3, {"--resume", file})), HasSubstr("no frame after this export"));
}

TEST(Import, ANewEstimatorGoesOnExactlyAsTheOneThatExported) {
  const ServedRun first(SmallDemo(8, {"--rate=max"}));
  first.WaitForPoses(60);
  const v1::PriorFile file = first.client().ExportPrior(true);
  const ServedRun second(SmallDemo(9, {"--rate=max", "--paused"}));
  EXPECT_EQ(second.client().ImportPrior(file.SerializeAsString()).effect(),
            v1::ImportPriorResponse::EFFECT_RESUMED);
  second.client().Resume();
  first.WaitForEnd();
  second.WaitForEnd();
  EXPECT_EQ(second.trajectory().front().time, file.state().timestamp_ns() + kSecond / 20);
  const StampedPose last = first.trajectory().back();
  EXPECT_LT(Minus(FromProto(second.client().GetStateAt(last.time).world_from_body()),
                  last.world_from_body)
                .norm(),
            1e-6);
}

TEST(Import, RefusalsHaveTheFittingCodeAndLeaveTheRunAsItWouldHaveBeen) {
  const ServedRun run(SmallDemo(20, {"--rate=max"}));
  run.WaitForPoses(60);
  const std::string stale = run.client().ExportPrior(false).SerializeAsString();
  const auto code = [&](const std::string& bytes) {
    return CodeOf([&] { run.client().ImportPrior(bytes); });
  };
  EXPECT_EQ(code(stale), grpc::FAILED_PRECONDITION);
  run.WaitForPoses(run.client().GetStatus().poses() + 2);
  ASSERT_TRUE(run.client().Pause().paused());

  v1::PriorFile file = run.client().ExportPrior(false);
  const std::string bytes = file.SerializeAsString();
  EXPECT_EQ(code(stale), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(code(bytes.substr(0, bytes.size() / 2)), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(code(std::string(kMaxRpcBytes + 1, 'x')), grpc::RESOURCE_EXHAUSTED);
  file.mutable_prior()->set_residual(0, NAN);
  EXPECT_EQ(code(file.SerializeAsString()), grpc::INVALID_ARGUMENT);
  file.set_format_version(kPriorFormatVersion + 1);
  EXPECT_EQ(code(file.SerializeAsString()), grpc::UNIMPLEMENTED);

  const TemporaryFolder folder;
  ASSERT_EQ(run.Ask({"prior", "export", folder / "prior.pb"}).status, 0);
  EXPECT_THAT(Otolith({"prior", "show", folder / "prior.pb"}).output,
              AllOf(HasSubstr("null space"), HasSubstr("condition"), HasSubstr("accel bias")));
  EXPECT_THAT(run.Ask({"prior", "import", folder / "prior.pb"}).output, HasSubstr("replaced"));
  EXPECT_EQ(run.Ask({"prior", "import", folder / "prior.pb", "--seed"}).status, 2);
  EXPECT_EQ(run.Ask({"resume"}).status, 0);
  run.WaitForEnd();
  ASSERT_EQ(RunAtMax(folder.path(), SmallDemo(20, {})).status, 0);
  EXPECT_EQ(TextOf(run.out() / "trajectory.tum"), TextOf(folder / "trajectory.tum"));
}

TEST(Import, AResetEstimatorTakesASeedAndInitializesAgain) {
  ServedRun run(SmallDemo(600, {"--rate=max"}));
  run.WaitForPoses(60);
  const std::uint32_t poses = run.client().Pause().poses();
  const v1::PriorFile file = run.client().ExportPrior(false);
  EXPECT_THAT(run.Ask({"reset"}).output, HasSubstr("initializing, paused"));
  EXPECT_EQ(CodeOf([&] { run.client().GetLatestState(); }), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(run.client().ImportPrior(file.SerializeAsString(), true).effect(),
            v1::ImportPriorResponse::EFFECT_SEEDED);
  run.client().Resume();
  run.WaitForPoses(poses + 1);
  const v1::State state = run.client().GetLatestState();
  EXPECT_EQ(state.epoch(), 1);
  EXPECT_LT(Gap(FromProto(state.gyro_bias_radps()), FromProto(file.state().gyro_bias_radps())),
            2e-3);

  run.program().process().Signal(SIGINT);
  run.program().Finish();
  EXPECT_THAT(TextOf(run.out() / "trajectory.tum"), HasSubstr("\n# epoch 1\n"));
  EXPECT_FALSE(SummaryIn(run.out()).has_ate_m());
}

}  // namespace
}  // namespace otolith::testing
