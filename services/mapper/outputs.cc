#include "services/mapper/outputs.h"

#include <algorithm>
#include <utility>

#include "common/files/map_outputs.h"
#include "common/files/read_file.h"
#include "common/files/text.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "services/mapper/messages.h"

namespace otolith::mapper {

MapTrajectories::MapTrajectories(std::filesystem::path folder, bool joined_late)
    : folder_(std::move(folder)) {
  if (joined_late && !folder_.empty()) ReadPredecessor();
}

void MapTrajectories::ReadPredecessor() {
  constexpr size_t kMostBytes = size_t{1} << 31;
  try {
    earlier_ = ReadFile(folder_ / kMapTrajectoryName, kMostBytes);
  } catch (const InputError&) {
    return;  // There was none.
  }
  earlier_.erase(earlier_.rfind('\n') + 1);  // A full disk may have cut a line short.
  if (earlier_.empty()) return;
  const std::string last = earlier_.substr(earlier_.rfind('\n', earlier_.size() - 2) + 1);
  earlier_until_ = FromSeconds(Parse<double>(last.substr(0, last.find(' '))).value_or(0));
  written_bytes_ = earlier_.size();
  frames_located_ = std::ranges::count(earlier_, '\n');
}

void MapTrajectories::Add(Nanoseconds time, const std::optional<Pose>& map_from_body) {
  // Poses that do not lead up to the first frame are of another run.
  constexpr Nanoseconds kLongestAbsence = 60 * kSecond;
  if (!has_frames_ && earlier_until_ &&
      (time <= *earlier_until_ || time > *earlier_until_ + kLongestAbsence))
    *this = MapTrajectories(folder_, false);
  has_frames_ = true;
  if (!map_from_body) return;
  ++frames_located_;
  if (!folder_.empty()) waiting_ += TumLine({time, *map_from_body});
}

void MapTrajectories::Flush() {
  if (folder_.empty() || !has_frames_ || (waiting_.empty() && written_bytes_ > 0)) return;
  OutputFile(folder_ / kMapTrajectoryName, written_bytes_).Append(waiting_);
  written_bytes_ += std::exchange(waiting_, {}).size();
}

void MapTrajectories::WriteFinal(const Mapper& mapper) const {
  if (folder_.empty() || (!has_frames_ && earlier_.empty())) return;
  WriteFileAtomically(folder_ / kFinalTrajectoryName, earlier_ + FinalTrajectory(mapper));
}

}  // namespace otolith::mapper
