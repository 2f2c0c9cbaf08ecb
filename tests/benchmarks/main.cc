// usage: otolith-benchmark [--benchmark_filter=REGEX] [RECORDING]...
// Without a recording it simulates one: 30 s of 752x480 stereo PNGs at 20 Hz.
#include <optional>

#include "common/runtime/program.h"
#include "tests/benchmarks/benchmarks.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {

void RegisterOnce(const std::string& name, const std::function<void(benchmark::State&)>& body) {
  benchmark::RegisterBenchmark(name.c_str(), body)->Iterations(1)->Unit(benchmark::kSecond);
}

namespace {

int RunBenchmarks(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  std::vector<std::filesystem::path> recordings(argv + 1, argv + argc);
  std::optional<SmallRecording> simulated;
  if (recordings.empty())
    recordings.push_back(
        simulated.emplace(SimulatorSettings{.width = 752, .height = 480}).folder());
  for (const std::filesystem::path& recording : recordings) {
    const std::string name = simulated ? "simulated" : canonical(recording).filename().string();
    RegisterPipeline(name, recording);
    RegisterMarginalization(name, recording);
  }
  RegisterConsistency();
  benchmark::RunSpecifiedBenchmarks();
  return 0;
}

}  // namespace
}  // namespace otolith::testing

int main(int argc, char** argv) {
  return otolith::RunProgram("benchmark",
                             [&] { return otolith::testing::RunBenchmarks(argc, argv); });
}
