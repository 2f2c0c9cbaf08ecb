#include "services/ingest/sources/skip_log.h"

#include <fmt/core.h>

namespace otolith::ingest {

void SkipLog::BadRow(const std::string& message) { Report(++bad_rows_, message, "row"); }

void SkipLog::BadImage(const std::string& message) { Report(++bad_images_, message, "image"); }

void SkipLog::FrameWithoutImu() {
  if (++frames_without_imu_ == 1) warn_("skipping frames outside the time that the IMU covers");
}

void SkipLog::Report(std::uint32_t count, const std::string& message, const char* what) const {
  constexpr std::uint32_t kMostReports = 10;
  if (count <= kMostReports) warn_(fmt::format("{}; skipping this {}", message, what));
  if (count == kMostReports + 1) warn_(fmt::format("further bad {}s are only counted", what));
}

}  // namespace otolith::ingest
