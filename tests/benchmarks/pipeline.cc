// Speed and memory of the three real processes at --rate max.

#include "tests/benchmarks/benchmarks.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

void MeasurePipeline(const std::string& source, const std::vector<std::string>& assignments,
                     benchmark::State& state) {
  const TemporaryFolder out;
  CommandWords words{
      "otolith", "run", source, "--out", out.path(), "--rate=max", "--listen=127.0.0.1:0"};
  for (const std::string& assignment : assignments) words.push_back("--set=" + assignment);
  while (state.KeepRunning()) {
    ProgramRun run(words);
    run.process().Wait(std::chrono::hours(1));
    if (run.Finish() != 0) return state.SkipWithError(run.output().c_str());
  }
  const v1::RunSummary summary = SummaryIn(out.path());
  if (summary.has_ate_m()) state.counters["ate_m"] = summary.ate_m();
  state.counters["times_real_time"] = summary.duration_s() / summary.wall_s();
  for (const v1::ProcessUsage& process : summary.processes()) {
    state.counters[process.name() + "_ms"] = 1000 * process.cpu_s() / summary.frames();
    state.counters[process.name() + "_mb"] = process.peak_memory_mb();
  }
}

}  // namespace

void RegisterPipeline(const std::string& name, const Recording& recording) {
  for (const char* assignment : {"estimator.solver=structured", "estimator.solver=ceres",
                                 "tracker.features=500", "tracker.features=1500"}) {
    RegisterOnce("pipeline/" + name + '/' + assignment, [=](benchmark::State& state) {
      MeasurePipeline(recording.get(), {assignment}, state);
    });
  }
}

// Small, slow images keep these short. What could grow goes with the time and the path.
void RegisterMemory() {
  for (const int minutes : {2, 30}) {
    RegisterOnce("memory/minutes=" + std::to_string(minutes), [=](benchmark::State& state) {
      MeasurePipeline("demo",
                      {"simulator.width=376", "simulator.height=240", "simulator.camera_rate_hz=10",
                       "simulator.duration_s=" + std::to_string(60 * minutes)},
                      state);
    });
  }
}

}  // namespace otolith::testing
