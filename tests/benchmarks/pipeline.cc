// Speed and memory of the three real processes at --rate max.
#include "tests/benchmarks/benchmarks.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

void MeasurePipeline(const std::filesystem::path& recording, const std::string& solver,
                     benchmark::State& state) {
  const TemporaryFolder out;
  while (state.KeepRunning()) {
    const Outcome outcome = Otolith({"run", recording, "--out", out.path(), "--rate=max",
                                     "--listen=127.0.0.1:0", "--set=estimator.solver=" + solver});
    if (outcome.status != 0) return state.SkipWithError(outcome.output.c_str());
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

void RegisterPipeline(const std::string& name, const std::filesystem::path& recording) {
  for (const char* solver : {"structured", "ceres"}) {
    RegisterOnce("pipeline/" + name + '/' + solver,
                 [=](benchmark::State& state) { MeasurePipeline(recording, solver, state); });
  }
}

}  // namespace otolith::testing
