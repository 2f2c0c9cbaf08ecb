// Each stage by itself, on the first seconds of a recording.

#include "common/transport/link_receiver.h"
#include "common/transport/link_sender.h"
#include "common/wire/pipeline.h"
#include "services/estimator/solver/normal_equations.h"
#include "services/ingest/open_source.h"
#include "services/tracker/tracker.h"
#include "tests/benchmarks/benchmarks.h"
#include "tests/support/program_run.h"
#include "tests/support/tracked_flight.h"

namespace otolith::testing {
namespace {

constexpr int kStageFrames = 200;

// A recording that is read frame by frame.
struct Footage {
  explicit Footage(const std::filesystem::path& folder)
      : source(ingest::OpenSource(folder, {}, {}, log)) {}
  ImageFrame Next() const { return source->NextFrame().value(); }

  ingest::SkipLog log{[](const std::string& /*message*/) {}};
  std::unique_ptr<ingest::Source> source;
};

void Decode(const Footage& footage, benchmark::State& state) {
  while (state.KeepRunning()) footage.Next();
}

void Pyramids(const Footage& footage, benchmark::State& state) {
  const ImageFrame frame = footage.Next();
  tracker::Pyramid pyramid;
  while (state.KeepRunning()) {
    for (const Image& image : frame.images) tracker::BuildPyramid(image, pyramid);
  }
}

void TrackFrames(const Footage& footage, benchmark::State& state) {
  tracker::Tracker tracker(footage.source->rig(), {});
  while (const std::optional<ImuSample> sample = footage.source->NextImu()) tracker.AddImu(*sample);
  while (state.KeepRunning()) {
    state.PauseTiming();
    const ImageFrame frame = footage.Next();
    state.ResumeTiming();
    tracker.Process(frame);
  }
}

void CrossLink(const Footage& footage, benchmark::State& state) {
  const TemporaryFolder folder;
  LinkReceiver receiver("ipc://" + (folder / "link").string(), {});
  LinkSender sender(receiver.endpoint());
  sender.WaitForReceiver({});
  const ImageFrame frame = footage.Next();
  while (state.KeepRunning()) {
    sender.Send(Pack(frame), LinkSender::Worth::kEssential, {});
    receiver.Receive({});
  }
}

// A full window whose newest frame has not been solved.
estimator::Window UnsolvedWindow(const std::filesystem::path& folder) {
  const TrackedFlight flight = TrackFolder(folder, kStageFrames);
  estimator::Estimator estimator(flight.rig, {});
  std::optional<estimator::Window> window;
  for (const TrackedFrame& frame : flight.frames) {
    if (estimator.Process(frame, flight.imu) && estimator.window()->graph().newest().pose_only)
      window = *estimator.window();
  }
  return window.value();
}

void UpdatePoseOnce(estimator::Window& window) { window.UpdateNewestPose(); }

void LinearizeOnce(estimator::Window& window) {
  Reduce(estimator::Problem(window.AllFactors(), window.graph().variables()), 0, 1);
}

void SolveOnce(estimator::Window& window) {
  const estimator::Factors factors = window.AllFactors();
  estimator::Problem problem(factors, window.graph().variables());
  Solve(problem, {.kind = SolverKind::kStructured, .cost_tolerance = 1});
}

void MarginalizeOnce(estimator::Window& window) {
  const EstimatorSettings fewer{.keyframes = EstimatorSettings().keyframes - 1};
  window.Marginalize(ChooseLeaving(window, fewer));
}

}  // namespace

void RegisterStages(const std::string& name, const Recording& recording) {
  const auto add = [&](const char* stage, const std::function<void(benchmark::State&)>& body) {
    benchmark::RegisterBenchmark(("stage/" + name + '/' + stage).c_str(), body)
        ->Iterations(kStageFrames)
        ->MeasureProcessCPUTime()
        ->Unit(benchmark::kMillisecond);
  };
  for (const auto& stage : {std::pair("decode", &Decode),
                            {"pyramid", Pyramids},
                            {"track", TrackFrames},
                            {"link", CrossLink}}) {
    add(stage.first,
        [=](benchmark::State& state) { stage.second(Footage(recording.get()), state); });
  }
  const auto window =
      std::async(std::launch::deferred, [=] { return UnsolvedWindow(recording.get()); }).share();
  for (const auto& stage : {std::pair("pose_only", &UpdatePoseOnce),
                            {"linearize", LinearizeOnce},
                            {"solve", SolveOnce},
                            {"marginalize", MarginalizeOnce}}) {
    add(stage.first, [=](benchmark::State& state) {
      estimator::Window copy = window.get();
      while (state.KeepRunning()) {
        stage.second(copy);
        state.PauseTiming();
        copy = window.get();
        state.ResumeTiming();
      }
    });
  }
}

}  // namespace otolith::testing
