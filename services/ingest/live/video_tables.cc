#include "services/ingest/live/video_tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "common/files/bag_layout.h"
#include "common/files/text.h"
#include "common/files/write_file.h"
#include "services/ingest/sources/gyroflow_log.h"
#include "services/ingest/sources/imu_table.h"

namespace otolith::ingest {
namespace {

using Path = std::filesystem::path;
using TableKind = std::optional<Path> VideoTables::*;

// Null for a name that tells nothing. The video's own name is no part of it.
TableKind KindOfTable(const Path& table, const Path& video) {
  std::string name = Lowercase(table.stem().string());
  const std::string stem = Lowercase(video.stem().string());
  if (name.starts_with(stem)) name.erase(0, stem.size());
  const auto says = [&](const char* word) { return name.find(word) != std::string::npos; };
  if (says("gyr") != says("acc")) return says("gyr") ? &VideoTables::gyro : &VideoTables::accel;
  if (name.empty() || says("imu") || says("gyr")) return &VideoTables::imu;
  return says("frames") || says("times") ? &VideoTables::frames : nullptr;
}

// Those named after the video or, if it is its folder's only one, all. "walk2" is not after "walk".
std::vector<Path> TablesBeside(const Path& video) {
  constexpr std::array kExtensions{".csv", ".tsv", ".txt", ".gcsv"};
  const std::string stem = Lowercase(video.stem().string());
  std::vector<Path> own;
  std::vector<Path> all;
  int videos = 0;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(
           video.has_parent_path() ? video.parent_path() : ".", error)) {
    const Path file = video.parent_path() / entry.path().filename();
    const std::string name = Lowercase(file.filename().string());
    if (name.starts_with('.')) continue;
    videos += IsVideo(file) ? 1 : 0;
    if (std::ranges::count(kExtensions, Lowercase(file.extension().string())) == 0) continue;
    if (KindOfTable(file, video) == nullptr) continue;
    const bool begins = name.starts_with(stem);
    const bool is_own =
        begins && std::string_view("._- ").find(name[stem.size()]) != std::string::npos;
    if (is_own) own.push_back(file);
    if (is_own || !begins) all.push_back(file);
  }
  std::vector<Path>& tables = videos == 1 ? all : own;
  std::ranges::sort(tables);
  return tables;
}

void PutTable(const Path& table, TableKind kind, const Path& video, VideoTables& tables) {
  if (const std::optional<Path>& other = tables.*kind) {
    throw InputError(fmt::format(
        "{}: going by their names, {} and {} are tables of the same thing; name the ones to use "
        "after the video",
        video.string(), other->string(), table.string()));
  }
  tables.*kind = table;
}

struct StampedVector {
  Nanoseconds time = 0;
  Eigen::Vector3d vector;
};

// Three of the IMU's columns, from `first` on. In a sensor's own table they may be just x, y and z.
StampedTable<StampedVector> OpenHalfTable(const Path& file, int first, std::optional<double> factor,
                                          SkipLog& log) {
  const TableLayout whole = EurocImuLayout();
  TableLayout layout{{whole.columns.front()}, whole.period_s};
  layout.columns.insert(layout.columns.end(), whole.columns.begin() + first,
                        whole.columns.begin() + first + 3);
  if (factor) layout.factors = {{1, *factor}, {2, *factor}, {3, *factor}};
  try {
    TableReader(file, layout).Next();
  } catch (const InputError&) {
    for (int axis = 1; axis <= 3; ++axis) layout.columns[axis].erase(0, std::strlen("w_RS_S_"));
  }
  const auto parse = [](const TableReader& row) {
    return StampedVector{row.Time(), row.Vector(1)};
  };
  return {file, layout, parse, log};
}

std::string PlainCells(const StampedVector& row) {
  return fmt::to_string(fmt::join(row.vector, ","));
}

std::string PlainCells(const ImuSample& row) {
  return fmt::format("{},{}", fmt::join(row.gyro, ","), fmt::join(row.accel, ","));
}

template <typename Row>
std::string WriteSamples(StampedTable<Row> table, const char* sensor, const Path& plain) {
  OutputFile output(plain);
  while (const std::optional<Row> row = table.Next())
    output.Append(fmt::format("{},{}\n", row->time, PlainCells(*row)));
  const TableExtent& extent = table.extent();
  return fmt::format("the {} is {}, {} samples at {:.0f} Hz", sensor, extent.file.string(),
                     extent.rows, extent.RateHz());
}

// No row may be skipped, since the rows are paired with the frames by their order.
std::string WriteFrameTimes(const Path& file, const Path& plain, const SkipLog& log) {
  constexpr double kUsualPeriod = 1.0 / 30;
  // In a layout of one column alone, a comma would be a decimal point.
  TableReader table(
      file, {.columns = {"timestamp [ns]"}, .period_s = kUsualPeriod, .named_columns = {"frame"}});
  OutputFile output(plain);
  size_t rows = 0;
  for (; table.Next(); ++rows) output.Append(fmt::format("{}\n", table.Time()));
  if (rows == 0) throw InputError(file.string() + ": the file has no rows");
  for (const std::string& remark : table.remarks()) log.Note(remark);
  return fmt::format("the frames' times are in {}, {} rows", file.string(), rows);
}

}  // namespace

VideoTables FindVideoTables(const Path& video, const std::vector<std::string>& named) {
  VideoTables tables;
  for (const std::string& table : named) {
    const TableKind kind = KindOfTable(table, video);
    PutTable(table, kind == nullptr ? &VideoTables::imu : kind, video, tables);
  }
  const bool names_imu = tables.imu || tables.gyro || tables.accel;
  const bool names_frames = tables.frames.has_value();
  for (const Path& table : TablesBeside(video)) {
    const TableKind kind = KindOfTable(table, video);
    if (!(kind == &VideoTables::frames ? names_frames : names_imu))
      PutTable(table, kind, video, tables);
  }
  // Loggers for stabilization call the whole IMU a gyro.
  if (!tables.imu && !tables.accel) std::swap(tables.imu, tables.gyro);
  if (tables.imu) {
    tables.gyro = tables.accel = std::nullopt;
  } else if (!tables.gyro || !tables.accel) {
    throw InputError(fmt::format(
        "{0}: a video needs a table of its {2} samples, and there is none beside it; call it "
        "{1}.csv, or name it after the video: {0} imu.csv",
        video.string(), video.stem().string(), tables.accel ? "gyro's" : "IMU's"));
  }
  return tables;
}

std::vector<std::string> WritePlainTables(const VideoTables& tables, const ImuUnits& units,
                                          const Path& folder, SkipLog& log) {
  std::vector<std::string> lines;
  if (const std::optional<Path>& imu = tables.imu) {
    lines.push_back(WriteSamples(
        IsGyroflowLog(*imu) ? OpenGyroflowLog(*imu, log) : OpenImuTable(*imu, units, log), "IMU",
        folder / "imu.csv"));
  }
  if (tables.gyro && tables.accel) {
    lines.push_back(WriteSamples(OpenHalfTable(*tables.gyro, 1, units.GyroFactor(), log), "gyro",
                                 folder / "gyro.csv"));
    lines.push_back(WriteSamples(OpenHalfTable(*tables.accel, 4, units.AccelFactor(), log),
                                 "accelerometer", folder / "accel.csv"));
  }
  if (tables.frames) lines.push_back(WriteFrameTimes(*tables.frames, folder / "frames.csv", log));
  return lines;
}

}  // namespace otolith::ingest
