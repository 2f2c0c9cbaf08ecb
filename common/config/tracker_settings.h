#pragma once

namespace otolith {

// settings.cc gives each field's meaning and range.
struct TrackerSettings {
  int features = 150;
  double min_corner_gradient = 1.2;
  double min_correlation = 0.8;
  double max_backward_error_px = 0.5;
  double max_epipolar_error_px = 1.5;
};

}  // namespace otolith
