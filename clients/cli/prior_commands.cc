#include <memory>

#include "clients/cli/commands.h"
#include "clients/cli/output.h"
#include "clients/cli/prior_analysis.h"
#include "common/files/read_file.h"
#include "common/files/write_file.h"
#include "common/wire/prior_file.h"

namespace otolith::cli {
namespace {

struct PriorOptions {
  Server server;
  Output output;
  std::string file;
  bool resumable = false;
  bool whole = false;
  bool seed = false;
};

void Export(const PriorOptions& options) {
  const v1::PriorFile file = options.server.Connect().ExportPrior(
      options.resumable, options.whole ? kPriorFormatVersion : kDefaultPriorFormat);
  WriteFileAtomically(options.file, file.SerializeAsString());
  if (options.output.json) return options.output.Show(AnalyzePrior(file));
  Print("Wrote " + options.file + '\n');
}

void Import(const PriorOptions& options) {
  const Client client = options.server.Connect();
  try {
    options.output.Show(client.ImportPrior(ReadFile(options.file, kMaxRpcBytes), options.seed));
  } catch (const RpcError& error) {
    const grpc::StatusCode code = error.code();
    if (code == grpc::UNAVAILABLE || code == grpc::DEADLINE_EXCEEDED || code == grpc::INTERNAL) {
      throw;
    }
    throw InputError(options.file + " was refused: " + error.what());
  }
}

void ShowFile(const PriorOptions& options) {
  options.output.Show(AnalyzePrior(ReadPriorFile(options.file)));
}

}  // namespace

void AddPriorCommands(Command& program) {
  Command prior =
      program.Subcommand("prior", "Export, import or inspect the marginalization prior");
  const auto options = std::make_shared<PriorOptions>();
  const auto add = [&](const char* name, const char* description,
                       void (*body)(const PriorOptions&)) {
    Command command = prior.Subcommand(name, description);
    command.Required("file", options->file, "A prior file");
    options->output.AddTo(command);
    command.OnRun([options, body] {
      body(*options);
      return kExitDone;
    });
    return command;
  };

  Command export_command = add("export", "Save the estimator's prior", Export);
  options->server.AddTo(export_command);
  export_command.Flag("--resumable", options->resumable, "Add all that is needed to go on from it");
  export_command.Flag("--whole", options->whole,
                      "With all calibration variables, in a format that older clients do not read");
  Command import_command =
      add("import", "Resume a new estimator, or replace the prior of a paused one", Import);
  options->server.AddTo(import_command);
  import_command.Flag("--seed", options->seed, "Take only what carries over to a new run");
  add("show", "A file's variables, rank, null space and standard deviations", ShowFile);
}

}  // namespace otolith::cli
