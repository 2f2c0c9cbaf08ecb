#pragma once

#include <string>
#include <vector>

#include "services/ingest/survey.h"

namespace otolith::check {

using ingest::Finding;

struct Report {
  std::vector<std::string> files;  // How each was understood.
  std::optional<Rig> rig;
  std::vector<int> camera_numbers;  // The source's, for each of the rig's cameras.
  std::vector<std::string> facts;   // What was measured, or could not be.
  std::vector<Finding> findings;

  // Of two with one topic, it keeps the weightier or else the first.
  void Add(const Finding& finding);

  bool IsUsable() const;
};

std::string Describe(const Report& report);

// Row by row, on one line.
std::string Describe(const Eigen::Matrix3d& rotation);

}  // namespace otolith::check
