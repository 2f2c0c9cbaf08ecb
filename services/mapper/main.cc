#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "services/mapper/file_commands.h"
#include "services/mapper/mapper_stage.h"

namespace otolith::mapper {
namespace {

struct Options {
  StageOptions stage;
  std::string show;
  bool json = false;
  std::string exported;
  std::string ply;
};

Metrics MapperMetrics(const v1::MapperReport& report) {
  const v1::MapStatus& map = report.map();
  Metrics metrics = MetricsOf(report.stage());
  metrics.insert(
      metrics.end(),
      {{"map_keyframes", "Keyframes in the map.", 1.0 * map.keyframes()},
       {"map_landmarks", "Landmarks in the map.", 1.0 * map.landmarks()},
       {"map_loops", "Loops of this run that hold.", 1.0 * map.loops()},
       {"map_located", "1 while states have a pose in the map.", map.located() ? 1.0 : 0.0},
       {"disk_failing", "1 while the map or a trajectory cannot be written.",
        map.error().empty() ? 0.0 : 1.0}});
  return metrics;
}

int Serve(const StageOptions& options, const ServiceContext& context) {
  if (options.map.empty()) throw InputError("--map must name the map's file");
  MapperStage stage(options, context);
  const auto exposed = context.monitor.Expose([&] { return MapperMetrics(stage.report()); });
  stage.Run();
  if (context.stay) stage.Stay();
  return stage.report().map().error().empty() ? kExitDone : kExitFailed;
}

int Main(int argc, char** argv) {
  Options options;
  StageOptions& stage = options.stage;
  Command command("otolith-mapper", "Turns keyframes into a map, and finds the robot in it.");
  command.Optional("--map", stage.map, "The map's file, which is made or extended");
  command.Flag("--localize", stage.localize,
               "Only find the robot in it, and leave the file as it is");
  command.Optional("--out", stage.out,
                   "The folder for trajectory_map.tum and trajectory_final.tum");
  command.Optional("--images", stage.images, "The endpoint to bind for the tracker");
  command.Optional("--keyframes", stage.keyframes, "The endpoint to bind for the estimator");
  command.Optional("--map-updates", stage.map_updates, "The estimator's endpoint for the mapper");
  command.Optional("--show", options.show, "Instead, say what this map holds");
  command.Flag("--json", options.json, "Say that as JSON, with the keyframes");
  command.Optional("--export", options.exported, "Instead, write this map's landmarks to --ply");
  command.Optional("--ply", options.ply, "The PLY file to write");
  return RunService("mapper", command, argc, argv, [&](const ServiceContext& context) {
    if (options.show.empty() && options.exported.empty()) return Serve(stage, context);
    if (!options.show.empty()) ShowMap(options.show, options.json);
    if (!options.exported.empty()) ExportMap(options.exported, options.ply);
    return kExitDone;
  });
}

}  // namespace
}  // namespace otolith::mapper

int main(int argc, char** argv) {
  return otolith::RunProgram("mapper", [&] { return otolith::mapper::Main(argc, argv); });
}
