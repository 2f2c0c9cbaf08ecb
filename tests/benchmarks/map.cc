// What a map costs, on the simulator. usage: otolith-map-benchmark [--benchmark_filter=REGEX]

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <ctime>

#include "common/runtime/program.h"
#include "services/mapper/recognition/recognizer.h"
#include "services/mapper/storage/map_file.h"
#include "tests/support/drifting_odometry.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double AllocatedMb() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

// Returns the pipeline's CPU time.
double RunDemo(const CommandWords& arguments, const TemporaryFolder& out) {
  CommandWords words{
      "otolith", "run", "demo", "--out", out.path(), "--rate=max", "--listen=127.0.0.1:0"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  ProgramRun run(words);
  run.process().Wait(std::chrono::hours(1));
  if (run.Finish() != 0) throw std::runtime_error(run.output());
  double cpu_s = 0;
  const v1::RunSummary summary = SummaryIn(out.path());
  // Ingest renders here, which costs several times what decoding does.
  for (const v1::ProcessUsage& process : summary.processes())
    cpu_s += process.name() == "ingest" ? 0 : process.cpu_s();
  return cpu_s;
}

// The file's size after one lap of a room and after ten, and what the mapper adds to the CPU time
// of the tracker and the estimator.
void Laps(benchmark::State& state) {
  const TemporaryFolder out;
  const auto drive = [&](int laps, const std::string& map) {
    CommandWords words{"--set=simulator.motion=drive",
                       "--set=simulator.duration_s=" + std::to_string(2 + laps * kLapSeconds)};
    if (!map.empty()) words.push_back("--map=" + (out / map).string());
    return RunDemo(words, out);
  };
  while (state.KeepRunning()) {
    state.counters["added_cpu"] = drive(1, "one") / drive(1, "") - 1;
    drive(10, "ten");
  }
  state.counters["one_lap_mb"] = static_cast<double>(file_size(out / "one")) / 1e6;
  state.counters["ten_laps_mb"] = static_cast<double>(file_size(out / "ten")) / 1e6;
}

DriftOptions RoomOptions(int room, double first_s) {
  return {.simulator = {.rest_s = 0, .seed = room + 1, .motion = SimulatedMotion::kDrive},
          .first_s = first_s};
}

// Rooms with a texture each, 20 m apart in a row, and a lap through each.
mapper::Map Building(size_t keyframes) {
  mapper::Map map;
  for (int room = 0; map.keyframes.size() < keyframes; ++room) {
    DriftingOdometry odometry(RoomOptions(room, 0));
    std::deque<mapper::View> views;
    for (int i = 0; i < kLapSeconds / DriftingOdometry::kPeriod + 4; ++i) {
      const auto [update, images] = odometry.Next();
      const KeyframeFactors& factors = update.frame.value().keyframe.value().factors;
      views.push_back(mapper::Describe(
          {images, factors.exposure, factors.tilt.value().up, odometry.rig().cameras}));
      for (KeyframeDeparture departure : update.departures) {
        for (KeyframeLandmark& landmark : departure.landmarks) landmark.id = map.next_landmark++;
        mapper::Keyframe keyframe{
            departure.time, 0, Pose{{20.0 * room, 0, 0}} * odometry.RoomFromBody(departure.time)};
        keyframe.tilt = departure.factors.tilt;
        keyframe.points = std::make_shared<mapper::MapPoints>(
            PointsOf(views.front(), departure.landmarks, factors.exposure));
        if (!map.keyframes.empty()) {
          const auto& [id, last] = *map.keyframes.rbegin();
          keyframe.edges = {{id,
                             {Inverse(last.map_from_body) * keyframe.map_from_body,
                              IsotropicCovariance(0.01, 0.001)}}};
        }
        map.keyframes[map.next_keyframe++] = keyframe;
        views.pop_front();
      }
    }
  }
  return map;
}

// Opens a map of so many keyframes, and asks it for views of its first room from between them. The
// pose of each is unknown, and its time includes describing the image.
void Area(benchmark::State& state) {
  const TemporaryFolder folder;
  mapper::Map empty;
  mapper::MapFile(folder / "map", empty).Save(Building(state.range(0)));
  while (state.KeepRunning()) {
    const double before_mb = AllocatedMb();
    const double begin = CpuSeconds();
    mapper::Map map;
    const mapper::MapFile file(folder / "map", map);
    const mapper::PlaceIndex index(map);
    state.counters["open_s"] = CpuSeconds() - begin;
    state.counters["memory_mb"] = AllocatedMb() - before_mb;
    state.counters["file_mb"] = static_cast<double>(file_size(folder / "map")) / 1e6;

    constexpr int kQueries = 36;
    DriftingOdometry odometry(RoomOptions(0, DriftingOdometry::kPeriod / 2));
    for (int i = 0; i < kQueries; ++i) {
      const auto [update, images] = odometry.Next();
      const KeyframeFactors& factors = update.frame.value().keyframe.value().factors;
      const mapper::KeyframeId id = map.next_keyframe++;
      map.keyframes[id] = {.stretch = 1, .tilt = factors.tilt};
      const double asked = CpuSeconds();
      const mapper::Pictures pictures{images, factors.exposure, factors.tilt.value().up,
                                      odometry.rig().cameras};
      const auto found = Recognize({id, pictures, Describe(pictures), id}, map, index);
      state.counters["query_ms"] += 1000 * (CpuSeconds() - asked) / kQueries;
      const auto is_true = [&](const mapper::Recognition& one) {
        const Pose pose =
            map.keyframes.at(one.edge.from).map_from_body * one.edge.from_from_body.pose;
        return (pose.position - odometry.RoomFromBody(images.time).position).norm() < 0.1;
      };
      state.counters["found"] += std::ranges::any_of(found, is_true) ? 1.0 / kQueries : 0;
    }
  }
}

}  // namespace
}  // namespace otolith::testing

int main(int argc, char** argv) {
  return otolith::RunProgram("benchmark", [&] {
    benchmark::Initialize(&argc, argv);
    benchmark::RegisterBenchmark("laps", otolith::testing::Laps)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
    benchmark::RegisterBenchmark("keyframes", otolith::testing::Area)
        ->Arg(50)
        ->Arg(500)
        ->Arg(5000)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
    benchmark::RunSpecifiedBenchmarks();
    return 0;
  });
}
