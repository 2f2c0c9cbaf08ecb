// Accuracy and estimator time of each marginalization method and ablation, on the same tracks.
#include <fmt/core.h>

#include <ctime>
#include <future>

#include "common/config/settings.h"
#include "tests/benchmarks/benchmarks.h"
#include "tests/support/tracked_flight.h"

namespace otolith::testing {
namespace {

void MeasureMethod(const TrackedFlight& flight, const EstimatorSettings& settings,
                   benchmark::State& state) {
  std::vector<estimator::Estimate> estimates;
  const std::clock_t start = std::clock();
  while (state.KeepRunning()) {
    estimator::Estimator estimator(flight.rig, settings);
    estimates = flight.Feed(estimator);
  }
  const double cpu_ms = 1000.0 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  state.counters["frame_ms"] = cpu_ms / static_cast<double>(flight.frames.size());
  state.counters["ate_m"] = flight.Ate(estimates);
}

}  // namespace

void RegisterMethods(const std::string& name, const Recording& recording) {
  // Tracked by the first benchmark that needs it.
  const auto flight =
      std::async(std::launch::deferred, [=] { return TrackFolder(recording.get()); }).share();
  for (const std::string change : {"keyframes=8", "keyframes=5", "keyframes=12", "solve_period_s=0",
                                   "outlier_px=3", "mono_noise_scale=1"}) {
    const Settings settings = LoadSettings({"", {"estimator." + change}});
    RegisterOnce(fmt::format("ablation/{}/{}", name, change), [=](benchmark::State& state) {
      MeasureMethod(flight.get(), settings.estimator, state);
    });
  }
  for (const std::string window : {"keyframe", "two_way"}) {
    for (const std::string form : {"schur", "square_root", "discard"}) {
      for (const std::string fej : {"true", "false"}) {
        if (form == "discard" && fej == "true") continue;  // There is no prior to take them from.
        const Settings settings =
            LoadSettings({"",
                          {"estimator.window=" + window, "estimator.marginalization=" + form,
                           "estimator.fej=" + fej}});
        RegisterOnce(fmt::format("marginalization/{}/{}/{}/fej={}", name, window, form, fej),
                     [=](benchmark::State& state) {
                       MeasureMethod(flight.get(), settings.estimator, state);
                     });
      }
    }
  }
}

}  // namespace otolith::testing
