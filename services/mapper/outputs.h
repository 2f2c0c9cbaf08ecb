#pragma once

#include <filesystem>

#include "services/mapper/mapper.h"

namespace otolith::mapper {

// The two trajectories of one run. Those of an earlier run stay until this one has a frame.
class MapTrajectories {
 public:
  // With an empty path nothing is written. If this mapper has `joined_late`, the poses that its
  // predecessor served stay at the beginning of both files.
  MapTrajectories(std::filesystem::path folder, bool joined_late);

  // For each frame. The line waits in memory until Flush.
  void Add(Nanoseconds time, const std::optional<Pose>& map_from_body);

  // These throw std::runtime_error, and may be tried again.
  void Flush();
  void WriteFinal(const Mapper& mapper) const;

  std::uint32_t frames_located() const { return frames_located_; }

 private:
  void ReadPredecessor();

  std::filesystem::path folder_;
  std::string earlier_;  // The predecessor's lines.
  std::optional<Nanoseconds> earlier_until_;
  bool has_frames_ = false;
  std::string waiting_;
  std::uintmax_t written_bytes_ = 0;
  std::uint32_t frames_located_ = 0;
};

}  // namespace otolith::mapper
