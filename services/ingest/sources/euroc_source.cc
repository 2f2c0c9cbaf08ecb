#include "services/ingest/sources/euroc_source.h"

#include <fmt/core.h>

#include "common/files/euroc_layout.h"
#include "services/ingest/sources/fix_table.h"

namespace otolith::ingest {
namespace {

ImuSample ParseImu(const TableReader& row) {
  ImuSample sample{row.TimeInNanoseconds(0), row.Vector(1), row.Vector(4)};
  // Both limits are several times the range of any IMU on a robot.
  if (sample.gyro.norm() > 500) row.Fail("the angular velocity is over 500 rad/s");
  if (sample.accel.norm() > 5000) row.Fail("the acceleration is over 5000 m/s^2");
  return sample;
}

}  // namespace

EurocSource::EurocSource(const std::filesystem::path& folder, SkipLog& log,
                         const SourceOptions& options)
    : log_(log), mav0_(FindMav0(folder)), calibration_(ReadEurocRig(mav0_, options)) {
  if (calibration_.rig.has_imu()) OpenImu();
  const TableExtent frames = rig().cameras.empty() ? imu_.value().extent() : OpenCameras();
  if (!frames_) ticks_.emplace(frames.first, frames.last);
  if (rig().body_from_antenna) OpenFixes(Fix::Source::kGnss, frames);
  if (rig().body_from_ins) OpenFixes(Fix::Source::kIns, frames);
}

void EurocSource::OpenImu() {
  const std::filesystem::path file = mav0_ / "imu0/data.csv";
  const std::vector<std::string> columns{"timestamp", "w_RS_S_x", "w_RS_S_y", "w_RS_S_z",
                                         "a_RS_S_x",  "a_RS_S_y", "a_RS_S_z"};
  const TableExtent& imu = imu_.emplace(file, columns, ParseImu, log_).extent();
  const double rate_hz = (imu.rows - 1) / ToSeconds(std::max<Nanoseconds>(imu.last - imu.first, 1));
  if (rate_hz > 20'000) {
    throw InputError(
        fmt::format("{}: the stamps give a rate of {:.0f} Hz; they must be nanoseconds",
                    file.string(), rate_hz));
  }
  if (imu.longest_gap > kSecond / 10) {
    log_.Note(fmt::format("{}: there is a gap of {:.2f} s, in which the IMU tells nothing",
                          file.string(), ToSeconds(imu.longest_gap)));
  }
}

// Returns the left camera's extent, on the IMU's clock.
TableExtent EurocSource::OpenCameras() {
  std::vector<StampedTable<ImageRow>> lists;
  for (size_t i = 0; i < rig().cameras.size(); ++i) {
    const std::filesystem::path camera = mav0_ / fmt::format("cam{}", i);
    const auto parse = [images = camera / "data"](const TableReader& row) {
      return ImageRow{row.TimeInNanoseconds(0), images / row.Text(1), row.Place()};
    };
    lists.emplace_back(camera / "data.csv", std::vector<std::string>{"timestamp", "filename"},
                       parse, log_);
    RequireOverlap(lists.back().extent(), camera / "data.csv", lists.front().extent(), "cam0");
  }
  TableExtent left = lists.front().extent();
  left.first += FromSeconds(rig().time_offset_s);
  left.last += FromSeconds(rig().time_offset_s);
  if (imu_) RequireOverlap(imu_->extent(), mav0_ / "imu0/data.csv", left, "cam0");
  frames_.emplace(std::move(lists), rig().cameras, log_);
  return left;
}

void EurocSource::OpenFixes(Fix::Source source, const TableExtent& frames) {
  const std::filesystem::path sensor = mav0_ / (source == Fix::Source::kIns ? "ins0" : "gnss0");
  StampedTable<Fix> table =
      OpenFixTable(sensor / "data.csv", source, ReadEurocLatency(sensor), log_);
  RequireOverlap(table.extent(), sensor / "data.csv", frames, frames_ ? "cam0" : "imu0");
  const std::optional<Fix> first = table.Next();
  fixes_.push_back({std::move(table), first});
}

std::optional<Fix> EurocSource::NextFix() {
  FixStream* earliest = nullptr;
  for (FixStream& stream : fixes_) {
    if (stream.next &&
        (earliest == nullptr || stream.next->received < earliest->next.value().received))
      earliest = &stream;
  }
  return earliest == nullptr ? std::nullopt : std::exchange(earliest->next, earliest->table.Next());
}

void EurocSource::VisitGroundTruth(const PoseVisitor& visit) {
  const std::filesystem::path file = mav0_ / kEurocTruthFolder / "data.csv";
  if (!exists(file)) return;
  try {
    const Pose sensor_from_body =
        Inverse(calibration_.body_from_dataset * ReadEurocMounting(file.parent_path()));
    const auto parse = [](const TableReader& row) {
      return ParsePose(row, TrajectoryFormat::kEuroc);
    };
    StampedTable<StampedPose> poses(file, PoseColumns(TrajectoryFormat::kEuroc), parse, log_);
    while (const std::optional<StampedPose> pose = poses.Next())
      visit({pose->time, pose->world_from_body * sensor_from_body});
  } catch (const InputError& error) {
    log_.Note(fmt::format("{}; going on without ground truth", error.what()));
  }
}

}  // namespace otolith::ingest
