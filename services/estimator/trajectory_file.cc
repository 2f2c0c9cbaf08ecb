#include "services/estimator/trajectory_file.h"

#include <fstream>

namespace otolith::estimator {

void TrajectoryFile::Append(const StampedPose& pose, std::uint32_t epoch) {
  if (!output_) output_.emplace(file_, BytesToKeep());
  if (epoch_ && *epoch_ != epoch) output_->Append("# epoch " + std::to_string(epoch) + '\n');
  epoch_ = epoch;
  output_->Append(TumLine(pose));
}

std::uintmax_t TrajectoryFile::BytesToKeep() const {
  if (!resumed_from_) return 0;
  const std::string last = TumLine(*resumed_from_);
  std::ifstream earlier(file_);
  std::uintmax_t bytes = 0;
  for (std::string line; std::getline(earlier, line) && !earlier.eof();) {
    bytes += line.size() + 1;
    if (line + '\n' == last) return bytes;
  }
  return 0;
}

}  // namespace otolith::estimator
