#include <string_view>

#include "clients/cli/commands.h"
#include "clients/cli/map_commands.h"
#include "clients/viewer/view_command.h"
#include "common/runtime/program.h"
#include "common/runtime/python_program.h"

int main(int argc, char** argv) {
  return otolith::RunProgram("otolith", [&] {
    // The bridge reads its own options, --help among them.
    if (argc > 1 && std::string_view(argv[1]) == "mavlink") {
      otolith::CommandWords words = otolith::FindPythonProgram("mavlink", "MAVLink is spoken");
      words.insert(words.end(), argv + 2, argv + argc);
      otolith::BecomeProgram(words);
    }
    otolith::Command program("otolith", "Visual-inertial odometry: tells a robot where it is.");
    otolith::cli::AddRunCommand(program);
    otolith::cli::AddServerCommands(program);
    otolith::cli::AddPriorCommands(program);
    otolith::cli::AddMapCommands(program);
    otolith::cli::AddToolCommands(program);
    otolith::viewer::AddViewCommand(program);
    program.Subcommand("mavlink", "Send the odometry to PX4 or ArduPilot, with otolith-mavlink");
    return program.Run(argc, argv);
  });
}
