#pragma once

#include <benchmark/benchmark.h>

#include <filesystem>
#include <functional>
#include <future>
#include <string>

namespace otolith::testing {

// A recording's folder. The simulated one is made by the first benchmark that asks for it.
using Recording = std::shared_future<std::filesystem::path>;

void RegisterStages(const std::string& name, const Recording& recording);
void RegisterPipeline(const std::string& name, const Recording& recording);
void RegisterLatency(const std::string& name, const Recording& recording);
void RegisterMethods(const std::string& name, const Recording& recording);
// With all of its cameras, and with fewer.
void RegisterBodyConsistency(const std::string& name, const Recording& recording);
void RegisterMemory();
void RegisterConsistency();

// A benchmark that is long enough to be run once, and reports through counters.
void RegisterOnce(const std::string& name, const std::function<void(benchmark::State&)>& body);

}  // namespace otolith::testing
