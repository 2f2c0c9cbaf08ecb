#include "services/ingest/sources/kitti_source.h"

#include <fmt/core.h>

#include "common/files/kitti_layout.h"
#include "services/ingest/calibration/calibration_files.h"

namespace otolith::ingest {

KittiSource::KittiSource(const std::filesystem::path& folder, SkipLog& log,
                         const SourceOptions& options)
    : TableSource(options, log), folder_(folder) {
  if (options.mode.value_or(Mode::kStereo) != Mode::kStereo) {
    throw InputError(folder.string() + ": a KITTI odometry sequence has no IMU; use --mode stereo");
  }
  if (options.cameras.size() == 1)
    throw InputError(folder.string() +
                     ": a KITTI odometry sequence has no IMU, which one camera needs");
  const int left = is_directory(folder / "image_0") ? 0 : 2;
  const auto image = [folder](int camera, size_t index) {
    return KittiImage(folder / fmt::format("image_{}", camera), fmt::format("{:06}", index));
  };
  const KittiImages images{left == 2, ImageSizeOf(image(left, 0))};
  GivenCalibration given = ReadCalibrationFiles(options.calibration, images);
  const bool own = given.cameras.empty();
  if (own) given = ReadCalibrationFiles({folder / "calib.txt"}, images);
  Report(given, log);
  const SensorChoice choice =
      given.Choose({.mode = Mode::kStereo, .cameras = options.cameras}, {kLeft, kRight}, false);
  rig_ = RigOf(given, choice, log);
  camera_numbers_ = choice.cameras;
  if (own) camera_0_from_body_ = given.cameras.at(camera_numbers_.front()).body_from_camera;

  std::vector<ImageList> lists;
  for (const int number : camera_numbers_) {
    const auto parse = [image, camera = left + number](const TableReader& row) {
      return ImageRow{row.Time(), image(camera, row.row_index()), row.Place()};
    };
    lists.emplace_back(std::in_place, folder / "times.txt", KittiTimesLayout(), parse,
                       lists.empty() ? log : reported_already_);
  }
  log.NoteIfAny(
      KittiMismatch(lists.front().value().extent(), folder / fmt::format("image_{}", left)));
  SetCameras(std::move(lists));
}

void KittiSource::VisitGroundTruth(const PoseVisitor& visit) {
  try {
    const auto ignore = [](const std::string& /*reported_with_the_frames*/) {};
    for (const auto& [time, pose] : ReadKittiTruth(folder_, ignore))
      visit({time, pose * camera_0_from_body_});
  } catch (const InputError& error) {
    log_.Note(fmt::format("{}; going on without ground truth", error.what()));
  }
}

}  // namespace otolith::ingest
