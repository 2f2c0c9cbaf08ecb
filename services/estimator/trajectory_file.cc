#include "services/estimator/trajectory_file.h"

#include <fstream>
#include <utility>

namespace otolith::estimator {
namespace {

StampedPose LocalPose(const Estimate& estimate) {
  return {estimate.state.time, estimate.state.world_from_body};
}

std::optional<StampedPose> GlobalPose(const Estimate& estimate) {
  if (!estimate.global) return std::nullopt;
  return StampedPose{estimate.state.time,
                     estimate.global->enu_from_world * estimate.state.world_from_body};
}

}  // namespace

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

Trajectories::Trajectories(const std::filesystem::path& local,
                           const std::optional<Estimate>& resumed_from)
    : local_(local, resumed_from ? std::optional(LocalPose(*resumed_from)) : std::nullopt),
      global_(EnuTrajectoryBeside(local), resumed_from ? GlobalPose(*resumed_from) : std::nullopt) {
  if (!resumed_from || !resumed_from->global) outdated_ = EnuTrajectoryBeside(local);
}

void Trajectories::Append(const Estimate& estimate, std::uint32_t epoch) {
  if (const auto file = std::exchange(outdated_, std::nullopt)) {
    std::error_code ignored;
    remove(*file, ignored);
  }
  local_.Append(LocalPose(estimate), epoch);
  if (const std::optional<StampedPose> global = GlobalPose(estimate))
    global_.Append(*global, epoch);
}

}  // namespace otolith::estimator
