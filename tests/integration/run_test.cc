#include <fstream>
#include <future>

#include "tests/integration/served_run.h"

namespace otolith::testing {
namespace {

// Ingest, tracker and estimator, in the order in which they were started.
std::vector<pid_t> ChildrenOf(pid_t parent) {
  std::vector<std::pair<int, pid_t>> ranked;
  for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
    std::ifstream stat(entry.path() / "stat");
    pid_t id = 0;
    pid_t its_parent = 0;
    std::string name;
    char state = 0;
    if (!(stat >> id >> name >> state >> its_parent) || its_parent != parent) continue;
    ranked.emplace_back(name == "(otolith-ingest)" ? 0 : name == "(otolith-tracker)" ? 1 : 2, id);
  }
  std::ranges::sort(ranked);
  std::vector<pid_t> children(ranked.size());
  std::ranges::transform(ranked, children.begin(), [](const auto& child) { return child.second; });
  return children;
}

bool IsRunning(pid_t id) {
  std::ifstream stat("/proc/" + std::to_string(id) + "/stat");
  std::string state;
  return stat >> state >> state >> state && state != "Z";
}

TEST(Run, TwoRunsSideBySideWriteIdenticalAndAccurateTrajectories) {
  const TemporaryFolder out;
  const Outcome simulated =
      Otolith({"simulate", "--out", out / "flight", "--set=simulator.duration_s=6"});
  ASSERT_EQ(simulated.status, 0) << simulated.output;
  // Neither names a port, so one finds the default taken.
  const auto run = [&](const char* name) {
    return Otolith({"run", out / "flight", "--rate=max", "--out", out / name});
  };
  auto other = std::async(std::launch::async, run, "b");
  const Outcome outcome = run("a");
  ASSERT_EQ(outcome.status, 0) << outcome.output;
  ASSERT_EQ(other.get().status, 0);
  EXPECT_EQ(TextOf(out / "a/trajectory.tum"), TextOf(out / "b/trajectory.tum"));
  EXPECT_THAT(outcome.output,
              AllOf(HasSubstr("on 127.0.0.1:"), HasSubstr("finished: 115 poses from 120 frames"),
                    HasSubstr("ATE 0.0")));

  const v1::RunSummary summary = SummaryIn(out / "a");
  EXPECT_LT(summary.ate_m(), 0.01);
  EXPECT_EQ(summary.processes_size(), 3);
  v1::TrajectoryError error;
  ParseJson(Otolith({"eval", out / "a/trajectory.tum", out / "flight", "--json"}).output, error);
  EXPECT_NEAR(error.ate_m(), summary.ate_m(), 1e-8);
  EXPECT_EQ(error.poses(), 115);
}

TEST(Run, CtrlCStopsAllAndKeepsTheTrajectory) {
  ServedRun run(SmallDemo(600, {}));
  run.WaitForPoses(10);
  const std::vector<pid_t> children = ChildrenOf(run.program().process().id());
  ASSERT_EQ(children.size(), 3);
  run.program().process().Signal(SIGINT);
  EXPECT_EQ(run.program().Finish(), 130);
  EXPECT_TRUE(std::ranges::none_of(children, IsRunning));
  EXPECT_GE(run.trajectory().size(), 10);
  EXPECT_EQ(SummaryIn(run.out()).outcome(), "interrupted");
  // Of the source's 12000 frames, only those that were played count. The first few give no pose.
  const v1::RunSummary summary = SummaryIn(run.out());
  EXPECT_GE(summary.frames(), summary.poses());
  EXPECT_LE(summary.frames(), summary.poses() + summary.frames_dropped() + 20);
  EXPECT_EQ(SummaryIn(run.out()).poses(), run.trajectory().size());
}

TEST(Run, ADeadChildThatMayNotRestartStopsAllAndKeepsTheTrajectory) {
  const std::array<std::string, 3> names{"ingest", "tracker", "estimator"};
  for (size_t victim = 0; victim < names.size(); ++victim) {
    ServedRun run(SmallDemo(600, {"--rate=max", "--restarts=0"}));
    run.WaitForPoses(11);
    const std::vector<pid_t> children = ChildrenOf(run.program().process().id());
    kill(children.at(victim), SIGKILL);
    EXPECT_EQ(run.program().Finish(), 1);
    EXPECT_THAT(run.program().output(), HasSubstr("otolith-" + names[victim] + " died: Killed"));
    EXPECT_TRUE(std::ranges::none_of(children, IsRunning));
    EXPECT_GE(run.trajectory().size(), 10);
    EXPECT_EQ(SummaryIn(run.out()).outcome(), "failed");
  }
}

TEST(Run, NoChildOutlivesAKilledLauncher) {
  ServedRun run(SmallDemo(600, {}));
  run.WaitForPoses(1);
  const std::vector<pid_t> children = ChildrenOf(run.program().process().id());
  ASSERT_EQ(children.size(), 3);
  run.program().process().Signal(SIGKILL);
  EXPECT_NO_THROW(
      WaitUntil("their end", [&] { return std::ranges::none_of(children, IsRunning); }));
}

TEST(Run, APortOrFolderInUseIsRefused) {
  const ServedRun run(SmallDemo(600, {"--paused"}));
  const TemporaryFolder out;
  const Outcome port = Otolith({"run", "demo", "--out", out.path(), "--listen", run.address()});
  EXPECT_EQ(port.status, 2);
  EXPECT_THAT(port.output, HasSubstr("cannot listen on " + run.address()));
  const Outcome folder = RunAtMax(run.out(), {"demo"});
  EXPECT_EQ(folder.status, 2);
  EXPECT_THAT(folder.output, HasSubstr("another run"));
}

TEST(Run, APacedReplayDropsAndCountsFramesThatTheEstimatorDoesNotTake) {
  const ServedRun run(SmallDemo(5, {"--rate=" + std::to_string(0.5 / kSlowdown)}));
  run.WaitForPoses(30);
  const std::uint32_t dropped = run.client().Pause().tracker().frames_dropped();
  WaitUntil("drops",
            [&] { return run.client().GetStatus().tracker().frames_dropped() >= dropped + 5; });
  const v1::State latest = run.client().GetLatestState();
  EXPECT_GT(latest.timestamp_ns(), latest.frame_timestamp_ns() + kSecond / 4);
  run.client().Resume();
  run.WaitForEnd();

  const v1::Status status = run.client().GetStatus();
  const v1::RunSummary summary = SummaryIn(run.out());
  EXPECT_GE(summary.frames_dropped(), 5);
  EXPECT_EQ(status.estimator().frames() + summary.frames_dropped(), 100);
  EXPECT_LT(summary.ate_m(), 0.03);
}

TEST(Run, BadInputExitsWith2AndLeavesEarlierResultsAlone) {
  const SmallRecording recording({.duration_s = 0.5, .width = 160, .height = 120});
  const TemporaryFolder out;
  for (const char* name : {"trajectory.tum", "summary.json"}) {
    WriteFileAtomically(out / name, "earlier");
  }
  const auto expect_refusal = [&](const CommandWords& arguments, const std::string& complaint) {
    const Outcome outcome = RunAtMax(out.path(), arguments);
    EXPECT_EQ(outcome.status, 2) << outcome.output;
    EXPECT_THAT(outcome.output, HasSubstr(complaint));
    EXPECT_EQ(TextOf(out / "trajectory.tum") + TextOf(out / "summary.json"), "earlierearlier");
  };
  expect_refusal({out / "missing"}, "missing: No such file or directory");
  expect_refusal({out.path()}, "not a recording: it has no mav0");
  expect_refusal({"demo", "--set=tracker.colour=red"}, "unknown setting 'tracker.colour'");
  expect_refusal({"demo", "--mode=sonar"}, "--mode sonar");
  expect_refusal({"demo", "--bogus"}, "--bogus");
  remove_all(recording.File("cam0/data"));
  expect_refusal({recording.folder()}, "cam0/data.csv:7: ");
  recording.SetLine("cam0/sensor.yaml", 8, "intrinsics: [1, 2, 3]");
  expect_refusal({recording.folder()},
                 "cam0/sensor.yaml:8: intrinsics: expected 4 numbers, found 3");
}

TEST(Run, ABadRowOrImageIsReportedAndTheRunGoesOn) {
  const SmallRecording recording(kShortFlight);
  recording.SetLine("imu0/data.csv", 300, "1001490000000,0.1");
  WriteFileAtomically(recording.ImageFile(kLeft, 40), "not an image");
  const TemporaryFolder out;
  const Outcome outcome = RunAtMax(out.path(), {recording.folder()});
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.output,
              AllOf(HasSubstr("imu0/data.csv:300: expected 7 columns, found 2"),
                    HasSubstr("1002000000000.png: not a PNG or JPEG image"),
                    HasSubstr("bad rows skipped: 1"), HasSubstr("bad images skipped: 1")));
  EXPECT_EQ(SummaryIn(out.path()).poses(), 75);
  EXPECT_LT(SummaryIn(out.path()).ate_m(), 0.02);
}

TEST(Run, ARunWithoutAPoseFailsAndSaysWhy) {
  const TemporaryFolder out;
  const Outcome outcome =
      RunAtMax(out.path(), SmallDemo(1, {"--set=tracker.min_corner_gradient=100"}));
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.output, HasSubstr("waiting for stereo matches: 0 of the 12 needed"));
}

TEST(Services, StartInAnyOrderSayWhatTheyWaitForAndDrain) {
  const TemporaryFolder folder;
  const auto link = [&](const std::string& name) {
    return "--" + name + "=ipc://" + (folder / name).string();
  };
  const std::string health = "unix:" + (folder / "health").string();
  CommandWords words =
      SmallDemo(2, {"--rate=max", link("images"), link("inertial"), "--health=" + health});
  words.insert(words.begin(), "otolith-ingest");
  ProgramRun ingest(words);
  ProgramRun estimator({"otolith-estimator", link("tracks"), link("inertial"),
                        "--listen=127.0.0.1:0", "--trajectory", folder / "poses.tum"});
  {
    const Client client(AddressOf(estimator));
    WaitUntil("ingest's status", [&] {
      return client.GetStatus().ingest().waiting_for() == "the tracker to connect";
    });
    const v1::Status status = client.GetStatus();
    EXPECT_EQ(status.phase(), v1::PHASE_WAITING);
    EXPECT_FALSE(status.tracker().connected());
    EXPECT_TRUE(Client(health).IsHealthy());
    EXPECT_EQ(status.estimator().waiting_for(), "the calibration from ingest");
  }
  ProgramRun tracker({"otolith-tracker", link("images"), link("tracks")});
  for (ProgramRun* service : {&ingest, &tracker, &estimator}) {
    EXPECT_EQ(service->Finish(), 0) << service->output();
  }
  EXPECT_EQ(ReadTrajectory(folder / "poses.tum").size(), 35);
}

}  // namespace
}  // namespace otolith::testing
