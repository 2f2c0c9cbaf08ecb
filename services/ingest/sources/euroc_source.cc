#include "services/ingest/sources/euroc_source.h"

#include <fmt/core.h>

#include "common/files/euroc_layout.h"
#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/fix_table.h"

namespace otolith::ingest {
namespace {

ImuSample ParseImu(const TableReader& row) {
  ImuSample sample{row.Time(), row.Vector(1), row.Vector(4)};
  if (const char* why = WhyImpossible(sample)) row.Fail(why);
  return sample;
}

StampedTable<ImageRow> OpenImageList(const std::filesystem::path& camera, SkipLog& log) {
  const auto parse = [images = camera / "data"](const TableReader& row) {
    return ImageRow{row.Time(), images / row.Text(1), row.Place()};
  };
  return {camera / "data.csv", {{"timestamp [ns]", "filename"}, 0.05}, parse, log};
}

}  // namespace

TableLayout EurocImuLayout() {
  return {{"timestamp [ns]", "w_RS_S_x [rad s^-1]", "w_RS_S_y [rad s^-1]", "w_RS_S_z [rad s^-1]",
           "a_RS_S_x [m s^-2]", "a_RS_S_y [m s^-2]", "a_RS_S_z [m s^-2]"},
          0.005};
}

EurocSource::EurocSource(const std::filesystem::path& folder, SkipLog& log,
                         const SourceOptions& options)
    : TableSource(log), mav0_(FindMav0(folder)) {
  const EurocRig calibration = ReadEurocRig(mav0_, options, log);
  rig_ = calibration.rig;
  body_from_dataset_ = calibration.body_from_dataset;
  if (rig_.has_imu()) SetImu({mav0_ / "imu0/data.csv", EurocImuLayout(), ParseImu, log});
  std::vector<StampedTable<ImageRow>> lists;
  for (size_t i = 0; i < rig_.cameras.size(); ++i)
    lists.push_back(OpenImageList(mav0_ / fmt::format("cam{}", i), log));
  SetCameras(std::move(lists));

  const auto add_fixes = [&](const std::filesystem::path& sensor, Fix::Source source) {
    const Nanoseconds latency = ReadEurocLatency(sensor);
    try {
      AddFixes(OpenFixTable(sensor / "data.csv", source, latency, log));
    } catch (const InputError& error) {
      if (rig_.cameras.empty()) throw;
      log.Note(fmt::format("{}; going on without these fixes", error.what()));
    }
  };
  if (rig_.body_from_antenna) add_fixes(mav0_ / "gnss0", Fix::Source::kGnss);
  if (rig_.body_from_ins) add_fixes(mav0_ / "ins0", Fix::Source::kIns);
}

void EurocSource::VisitGroundTruth(const PoseVisitor& visit) {
  const std::filesystem::path file = EurocTruthFile(mav0_);
  if (!exists(file)) return;
  try {
    const Pose sensor_from_body =
        Inverse(body_from_dataset_ * ReadEurocMounting(file.parent_path()));
    const auto parse = [](const TableReader& row) {
      return ParsePose(row, TrajectoryFormat::kEuroc);
    };
    StampedTable<StampedPose> poses(file, PoseLayout(TrajectoryFormat::kEuroc), parse, log_);
    while (const std::optional<StampedPose> pose = poses.Next())
      visit({pose->time, pose->world_from_body * sensor_from_body});
  } catch (const InputError& error) {
    log_.Note(fmt::format("{}; going on without ground truth", error.what()));
  }
}

}  // namespace otolith::ingest
