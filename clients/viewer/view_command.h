#pragma once

#include "common/runtime/command_line.h"

namespace otolith::viewer {

void AddViewCommand(Command& program);

}  // namespace otolith::viewer
