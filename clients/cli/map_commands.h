#pragma once

#include "common/runtime/command_line.h"

namespace otolith::cli {

// Throws InputError, which names the package, unless otolith-mapper lies beside this program.
void RequireMapper();

// `otolith map show`, `export` and `save`.
void AddMapCommands(Command& program);

}  // namespace otolith::cli
