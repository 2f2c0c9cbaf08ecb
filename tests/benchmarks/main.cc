// usage: otolith-benchmark [--benchmark_filter=REGEX] [RECORDING]...
// Without a recording it simulates one: 30 s of 752x480 stereo PNGs at 20 Hz.
#include <optional>
#include <span>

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
  const auto add = [](const std::string& name, const auto& folder) {
    const Recording recording = std::async(std::launch::deferred, folder);
    for (const auto& kind : {RegisterStages, RegisterPipeline, RegisterLatency, RegisterMethods,
                             RegisterBodyConsistency})
      kind(name, recording);
  };
  std::optional<SmallRecording> simulated;
  if (argc == 1) add("simulated", [&] { return simulated.emplace(SimulatorSettings{}).folder(); });
  for (const char* folder : std::span(argv + 1, argc - 1))
    add(std::filesystem::canonical(folder).filename(),
        [=] { return std::filesystem::path(folder); });
  RegisterMemory();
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
