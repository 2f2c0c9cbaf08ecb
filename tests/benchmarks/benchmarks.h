#pragma once

#include <benchmark/benchmark.h>

#include <filesystem>
#include <functional>
#include <string>

namespace otolith::testing {

void RegisterPipeline(const std::string& name, const std::filesystem::path& recording);
void RegisterMarginalization(const std::string& name, const std::filesystem::path& recording);
void RegisterConsistency();

// A benchmark that is long enough to be run once, and reports through counters.
void RegisterOnce(const std::string& name, const std::function<void(benchmark::State&)>& body);

}  // namespace otolith::testing
