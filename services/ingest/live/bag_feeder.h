#pragma once

#include "common/runtime/child_process.h"

namespace otolith::ingest {

// The command that starts the Python package's bag feeder, without arguments. Throws InputError,
// which says how to install it, if there is none.
CommandWords FindBagFeeder();

}  // namespace otolith::ingest
