#include "services/ingest/sources/euroc_source.h"

#include <fmt/core.h>

#include "common/files/euroc_layout.h"
#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/fix_table.h"
#include "services/ingest/sources/imu_table.h"
#include "services/ingest/sources/wheel_table.h"

namespace otolith::ingest {
namespace {

// Of more than two cameras, some may never have given an image, as in a recording of live data.
std::vector<ImageList> OpenImageLists(const std::filesystem::path& mav0,
                                      const std::vector<int>& numbers, SkipLog& log) {
  const TableLayout layout{{"timestamp [ns]", "filename"}, 0.05};
  const auto file = [&](int number) { return mav0 / EurocCamera(number) / "data.csv"; };
  const auto has_rows = [&](int number) { return TableReader(file(number), layout).Next(); };
  const bool may_lack_some = numbers.size() > 2 && std::ranges::any_of(numbers, has_rows);
  std::vector<ImageList> lists;
  for (const int number : numbers) {
    ImageList& list = lists.emplace_back();
    if (may_lack_some && !has_rows(number)) {
      log.Note(file(number).string() + ": the file has no rows; going on without these images");
      continue;
    }
    const auto parse = [images = mav0 / EurocCamera(number) / "data"](const TableReader& row) {
      return ImageRow{row.Time(), images / row.Text(1), row.Place()};
    };
    list.emplace(file(number), layout, parse, log);
  }
  return lists;
}

}  // namespace

EurocSource::EurocSource(const std::filesystem::path& folder, SkipLog& log,
                         const SourceOptions& options)
    : TableSource(options, log), mav0_(FindMav0(folder)) {
  const EurocRig calibration = ReadEurocRig(mav0_, options, log);
  rig_ = calibration.rig;
  camera_numbers_ = calibration.camera_numbers;
  body_from_dataset_ = calibration.body_from_dataset;
  if (rig_.has_imu()) SetImu(OpenImuTable(mav0_ / "imu0/data.csv", options.imu_units, log));
  SetCameras(OpenImageLists(mav0_, camera_numbers_, log));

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
  try {
    if (rig_.body_from_wheel) AddWheels(OpenWheelTable(mav0_ / "wheel0/data.csv", log));
  } catch (const InputError& error) {
    log.Note(fmt::format("{}; going on without the wheels", error.what()));
    rig_.body_from_wheel.reset();
  }
}

void EurocSource::VisitGroundTruth(const PoseVisitor& visit) {
  const std::filesystem::path file = EurocTruthFile(mav0_);
  if (!exists(file)) return;
  try {
    const Pose sensor_from_body =
        Inverse(body_from_dataset_ * ReadEurocExtrinsics(file.parent_path()));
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
