#pragma once

#include <string>

#include "common/runtime/child_process.h"

namespace otolith {

// The command that starts the Python package's program otolith-NAME, without arguments. If there is
// none it throws InputError, which begins with `job`, such as "bags are read", and says how to
// install it.
CommandWords FindPythonProgram(const std::string& name, const std::string& job);

}  // namespace otolith
