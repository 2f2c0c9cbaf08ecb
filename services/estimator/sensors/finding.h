#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>

#include "otolith/v1/calibration.pb.h"
#include "services/estimator/graph/graph.h"

namespace otolith::estimator {

// How far a part of the calibration is from what was given, in a unit that people use.
struct Change {
  // The length of a change of several numbers.
  static Change Of(const Tangent& change, const Tangent& sigma, double units) {
    return {units * change.norm(), units * change.normalized().cwiseProduct(sigma).norm()};
  }

  double size = 0;
  double sigma = 0;
};

struct Part {
  const char* name;  // As in CalibrationFinding.
  const char* unit;
  double least;  // A smaller change is within what a careful calibration achieves.
};

// Reports a change that is large enough and certain enough. `words` has a {} for its size.
inline void AddFinding(const Part& part, std::optional<int> camera, const Change& change,
                       const std::string& words, v1::Calibration& message) {
  if (!(std::abs(change.size) > std::max(part.least, 2 * change.sigma))) return;
  v1::CalibrationFinding& finding = *message.add_findings();
  finding.set_part(part.name);
  if (camera) finding.set_camera(*camera);
  finding.set_change(change.size);
  finding.set_sigma(change.sigma);
  finding.set_unit(part.unit);
  const double size = std::abs(change.size);
  const std::string amount = fmt::format("{:.{}f} {}", size, size < 10 ? 2 : 1, part.unit);
  finding.set_text(
      fmt::format("{} (sigma {:.2g})", fmt::format(fmt::runtime(words), amount), change.sigma));
}

}  // namespace otolith::estimator
