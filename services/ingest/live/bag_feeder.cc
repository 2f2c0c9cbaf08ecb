#include "services/ingest/live/bag_feeder.h"

#include "common/runtime/python_program.h"

namespace otolith::ingest {

CommandWords FindBagFeeder() { return FindPythonProgram("bag", "bags are read"); }

}  // namespace otolith::ingest
