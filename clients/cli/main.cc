#include "clients/cli/commands.h"
#include "clients/viewer/view_command.h"
#include "common/runtime/program.h"

int main(int argc, char** argv) {
  return otolith::RunProgram("otolith", [&] {
    otolith::Command program("otolith", "Visual-inertial odometry: tells a robot where it is.");
    otolith::cli::AddRunCommand(program);
    otolith::cli::AddServerCommands(program);
    otolith::cli::AddPriorCommands(program);
    otolith::cli::AddToolCommands(program);
    otolith::viewer::AddViewCommand(program);
    return program.Run(argc, argv);
  });
}
