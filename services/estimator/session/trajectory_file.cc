#include "services/estimator/session/trajectory_file.h"

#include <fstream>
#include <utility>

#include "common/files/text.h"

namespace otolith::estimator {
namespace {

constexpr const char* kEpochMark = "# epoch ";

StampedPose LocalPose(const Estimate& estimate) {
  return {estimate.state.time, estimate.state.world_from_body};
}

std::optional<StampedPose> GlobalPose(const Estimate& estimate) {
  if (!estimate.global || !estimate.global->has_position) return std::nullopt;
  return StampedPose{estimate.state.time,
                     estimate.global->enu_from_world * estimate.state.world_from_body};
}

}  // namespace

TrajectoryFile::EpochMarks TrajectoryFile::Continue(EpochMarks marks) {
  std::ifstream earlier(is_regular_file(file_) ? file_ : "");
  Kept kept;
  std::uintmax_t bytes = 0;
  std::optional<std::uint32_t> marked;
  for (std::string line; std::getline(earlier, line) && !earlier.eof();) {
    bytes += line.size() + 1;
    if (line.starts_with(kEpochMark)) {
      marked = Parse<std::uint32_t>(line.substr(line.rfind(' ') + 1));
      continue;
    }
    const auto time = ParseStamp(line.substr(0, line.find(' ')), TimeUnit::kSeconds);
    if (!time) break;
    if (const auto epoch = std::exchange(marked, std::nullopt)) marks.emplace(*time, *epoch);
    kept = {bytes, std::prev(marks.upper_bound(*time))->second, time};
  }
  written_ = kept;
  return marks;
}

void TrajectoryFile::Append(const StampedPose& pose, std::uint32_t epoch) {
  constexpr size_t kMostWaiting = 32 << 20;  // Over four hours at 20 Hz.
  if (!written_) written_ = resumed_from_ ? LinesThrough(*resumed_from_) : Kept{};
  if (pose.time <= written_->until) return;
  if (std::exchange(written_->epoch, epoch).value_or(epoch) != epoch)
    waiting_ += kEpochMark + std::to_string(epoch) + '\n';
  waiting_ += TumLine(pose);
  Flush();
  if (waiting_.size() > kMostWaiting) throw std::runtime_error(error_);
}

void TrajectoryFile::Flush() {
  if (waiting_.empty()) return;
  try {
    if (!output_) output_.emplace(file_, written_.value().bytes);
    output_->Append(waiting_);
    written_.value().bytes += std::exchange(waiting_, {}).size();
    error_.clear();
  } catch (const std::system_error& error) {
    // No disk space will mend a path that is wrong from the start.
    const int cause = error.code().value();
    if (!output_ && error_.empty() && cause != ENOSPC && cause != EDQUOT) throw;
    error_ = error.what();
    output_.reset();
    std::error_code ignored;
    resize_file(file_, written_.value().bytes, ignored);  // Leaves no half line.
  }
}

TrajectoryFile::Kept TrajectoryFile::LinesThrough(const StampedPose& pose) const {
  const std::string last = TumLine(pose);
  std::ifstream earlier(file_);
  std::uintmax_t bytes = 0;
  for (std::string line; std::getline(earlier, line) && !earlier.eof();) {
    bytes += line.size() + 1;
    if (line + '\n' == last) return {bytes};
  }
  return {};
}

Trajectories::Trajectories(const std::filesystem::path& local,
                           const std::optional<Estimate>& resumed_from)
    : wanted_(!local.empty()),
      local_(local, resumed_from ? std::optional(LocalPose(*resumed_from)) : std::nullopt),
      global_(EnuTrajectoryBeside(local), resumed_from ? GlobalPose(*resumed_from) : std::nullopt) {
  if (!resumed_from || !resumed_from->global) outdated_ = EnuTrajectoryBeside(local);
}

void Trajectories::Continue(std::uint32_t first_epoch) {
  outdated_.reset();
  global_.Continue(local_.Continue({{INT64_MIN, first_epoch}}));
}

void Trajectories::Append(const Estimate& estimate, std::uint32_t epoch) {
  if (!wanted_) return;
  if (const auto file = std::exchange(outdated_, std::nullopt)) {
    std::error_code ignored;
    remove(*file, ignored);
  }
  local_.Append(LocalPose(estimate), epoch);
  if (const std::optional<StampedPose> global = GlobalPose(estimate))
    global_.Append(*global, epoch);
}

void Trajectories::Flush() {
  local_.Flush();
  global_.Flush();
}

}  // namespace otolith::estimator
