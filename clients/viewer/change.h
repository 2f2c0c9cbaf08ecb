#pragma once

#include <optional>
#include <string>

#include "otolith/v1/status.pb.h"

namespace otolith::viewer {

// Something that happened to the estimator between two looks at it.
struct Change {
  std::string text;
  bool new_world = false;  // Earlier poses are in another frame than later ones.
};

// Both statuses must be of a run that has begun.
std::optional<Change> FindChange(const v1::Status& before, const v1::Status& now);

}  // namespace otolith::viewer
