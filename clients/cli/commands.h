#pragma once

#include "common/runtime/command_line.h"

// Each of these adds some of `otolith`'s subcommands.
namespace otolith::cli {

void AddRunCommand(Command& program);
void AddServerCommands(
    Command& program);  // status, pose, watch, window, pause, resume, reset, health
void AddPriorCommands(Command& program);
void AddToolCommands(Command& program);  // eval, simulate, settings

}  // namespace otolith::cli
