#pragma once

namespace otolith {

// settings.cc gives each field's meaning and range.
struct SimulatorSettings {
  double duration_s = 30;
  double rest_s = 1;
  int seed = 1;
  int width = 752;
  int height = 480;
};

}  // namespace otolith
