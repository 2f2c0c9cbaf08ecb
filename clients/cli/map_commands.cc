#include "clients/cli/map_commands.h"

#include <fmt/core.h>
#include <unistd.h>

#include <memory>

#include "clients/cli/output.h"
#include "clients/cli/pipeline.h"

namespace otolith::cli {
namespace {

struct MapOptions {
  Server server;
  Output output;
  std::string file;
  std::string ply;
};

// Only the mapper links the libraries that read a map's file.
[[noreturn]] void BecomeMapper(const CommandWords& arguments) {
  RequireMapper();
  BecomeProgram(ServiceCommand("mapper", arguments, {}));
}

void ShowMap(const MapOptions& options) {
  if (options.file.empty()) return options.output.Show(options.server.Connect().GetMap());
  CommandWords words{"--show=" + options.file};
  if (options.output.json) words.emplace_back("--json");
  BecomeMapper(words);
}

void ExportMap(const MapOptions& options) {
  if (options.file.empty() || options.ply.empty())
    throw InputError("name the map's file, and with --ply the file to write");
  BecomeMapper({"--export=" + options.file, "--ply=" + options.ply});
}

void SaveMap(const MapOptions& options) { options.output.Show(options.server.Connect().SaveMap()); }

}  // namespace

void RequireMapper() {
  const std::string program = ServiceCommand("mapper", {}, {}).front();
  if (access(program.c_str(), X_OK) == 0) return;
  throw InputError(fmt::format(
      "maps need {}, which is not there; install the package otolith-mapper, or build with the "
      "CMake option OTOLITH_MAPPER on",
      program));
}

void AddMapCommands(Command& program) {
  Command map = program.Subcommand("map", "Inspect, export or save a map");
  const auto options = std::make_shared<MapOptions>();
  const auto add = [&](const char* name, const char* description, void (*body)(const MapOptions&)) {
    Command command = map.Subcommand(name, description);
    command.OnRun([options, body] {
      body(*options);
      return kExitDone;
    });
    return command;
  };

  Command show = add("show", "What a map's file holds, or a running mapper's loops", ShowMap);
  show.Optional("file", options->file, "A map's file. Without one, the server is asked");
  options->server.AddTo(show);
  options->output.AddTo(show);

  Command export_command = add("export", "Write a map's landmarks as a point cloud", ExportMap);
  export_command.Required("file", options->file, "A map's file");
  export_command.Required("--ply", options->ply, "The PLY file to write");

  Command save = add("save", "Have a running mapper optimize its map and write it", SaveMap);
  options->server.AddTo(save);
  options->output.AddTo(save);
}

}  // namespace otolith::cli
