#pragma once

#include "common/runtime/command_line.h"

// Each of these adds some of `otolith`'s subcommands.
namespace otolith::cli {

void AddRunCommand(Command& program);
void AddServerCommands(Command& program);  // Those that ask a running estimator.
void AddPriorCommands(Command& program);
void AddToolCommands(Command& program);  // check, eval, simulate, keys, settings

}  // namespace otolith::cli
