#include "services/ingest/sources/gyroflow_log.h"

#include <fmt/core.h>

#include <cmath>

#include "common/config/imu_units.h"
#include "common/files/text.h"
#include "services/ingest/sources/imu_limits.h"

namespace otolith::ingest {
namespace {

constexpr int kMostGyroflowHeaderLines = 100;

double ReadGyroflowScale(const std::filesystem::path& file, std::string_view key, const char* of) {
  LineReader lines(file);
  std::string line;
  for (int i = 0; i < kMostGyroflowHeaderLines && lines.Next(line); ++i) {
    const std::string_view text = Trim(line, " \t\"");
    if (!text.starts_with(key)) continue;
    const double scale = Parse<double>(Trim(text.substr(key.size()), " \t\",;=")).value_or(0);
    if (scale > 0 && std::isfinite(scale)) return scale;
    throw InputError(fmt::format("{}: {} must be a positive number", lines.Place(), key));
  }
  throw InputError(
      fmt::format("{}: this Gyroflow log has no {}, the scale of {}", file.string(), key, of));
}

}  // namespace

// Any of its marks will do, since to take its counts for SI values would go unnoticed.
bool IsGyroflowLog(const std::filesystem::path& file) {
  LineReader lines(file);
  std::string line;
  for (int i = 0; i < kMostGyroflowHeaderLines && lines.Next(line); ++i) {
    for (const char* mark : {"GYROFLOW IMU LOG", "CAMERA IMU LOG", "tscale", "gscale"}) {
      if (line.find(mark) != std::string::npos) return true;
    }
  }
  return false;
}

StampedTable<ImuSample> OpenGyroflowLog(const std::filesystem::path& file, SkipLog& log) {
  const double seconds = ReadGyroflowScale(file, "tscale", "its times");
  const double radps = ReadGyroflowScale(file, "gscale", "its gyro");
  const double mps2 =
      kStandardGravity * ReadGyroflowScale(file, "ascale", "an accelerometer, which a run needs");
  const auto parse = [=](const TableReader& row) {
    const double time = row.Number(0) * seconds;
    if (std::isnan(time) || time < 0 || time > ToSeconds(kLatestTime))
      row.Fail("the time is out of range");
    ImuSample sample{FromSeconds(time), row.Vector(1) * radps, row.Vector(4) * mps2};
    if (const char* why = WhyImpossible(sample)) row.Fail(why);
    return sample;
  };
  return {file, {{"t", "gx", "gy", "gz", "ax", "ay", "az"}}, parse, log};
}

}  // namespace otolith::ingest
