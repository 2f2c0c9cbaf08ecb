#include "services/ingest/sources/kitti_source.h"

#include <fmt/core.h>

#include "common/camera/pinhole_radtan.h"
#include "common/files/kitti_layout.h"
#include "services/ingest/calibration/calibration_files.h"

namespace otolith::ingest {
namespace {

std::filesystem::path KittiImage(const std::filesystem::path& folder, int camera, size_t index) {
  const std::filesystem::path stem = folder / fmt::format("image_{}/{:06}", camera, index);
  for (const char* extension : {".jpg", ".jpeg"}) {
    if (std::filesystem::path file = stem; exists(file.concat(extension))) return file;
  }
  return std::filesystem::path(stem).concat(".png");
}

// Its row of calib.txt is the projection matrix K [I t], where t takes camera 0's frame to its own.
Camera ReadKittiCamera(const std::filesystem::path& folder, int camera) {
  const std::string name = fmt::format("P{}:", camera);
  TableReader table(folder / "calib.txt", {"name", "fx", "skew", "cx", "x", "p21", "fy", "cy", "y",
                                           "p31", "p32", "p33", "z"});
  do {
    if (!table.Next())
      throw InputError(
          fmt::format("{}: no row begins with '{}'", (folder / "calib.txt").string(), name));
  } while (table.Text(0) != name);
  Eigen::Matrix3d k;
  for (int row = 0; row < 3; ++row) k.row(row) = table.Vector(1 + 4 * row);
  if (k(0, 0) < 10 || k(1, 1) < 10 || k(0, 1) != 0 || !k.isUpperTriangular() || k(2, 2) != 1) {
    table.Fail("this is not the projection matrix of a rectified camera");
  }
  const Eigen::Vector3d shift(table.Number(4), table.Number(8), table.Number(12));

  const std::filesystem::path first = KittiImage(folder, camera, 0);
  const auto [width, height] = ImageSizeOf(first);
  if (std::min(width, height) < kMinImageSide || std::max(width, height) > kMaxImageSide) {
    throw InputError(fmt::format("{}: its sides must be from {} to {} pixels", first.string(),
                                 kMinImageSide, kMaxImageSide));
  }
  const std::array<double, 8> parameters{k(0, 0), k(1, 1), k(0, 2), k(1, 2)};
  return {width, height, MakeLens(PinholeRadtan::kModel, parameters), {-k.inverse() * shift}};
}

}  // namespace

KittiSource::KittiSource(const std::filesystem::path& folder, SkipLog& log,
                         const SourceOptions& options)
    : log_(log), folder_(folder) {
  if (options.mode.value_or(Mode::kStereo) != Mode::kStereo) {
    throw InputError(folder.string() + ": a KITTI odometry sequence has no IMU; use --mode stereo");
  }
  const int left = is_directory(folder / "image_0") ? 0 : 2;
  rig_.cameras = ReadCalibrationFiles(options, Mode::kStereo).cameras;
  if (rig_.cameras.empty()) {
    rig_.cameras = {ReadKittiCamera(folder, left), ReadKittiCamera(folder, left + 1)};
    camera_0_from_body_ = rig_.cameras[kLeft].body_from_camera;
  }
  rig_.Rebase(Inverse(rig_.cameras[kLeft].body_from_camera));
  const double baseline = rig_.cameras[kRight].body_from_camera.position.norm();
  if (!(baseline >= kMinBaseline && baseline <= kMaxBaseline)) {
    throw InputError(
        fmt::format("{}: the cameras are {:.3g} m apart; a stereo baseline is from {} to {} m",
                    (folder / "calib.txt").string(), baseline, kMinBaseline, kMaxBaseline));
  }

  std::vector<StampedTable<ImageRow>> lists;
  SkipLog reported_already([](const std::string& /*message*/) {});
  for (const int camera : {left, left + 1}) {
    const auto parse = [folder, camera](const TableReader& row) {
      return ImageRow{row.TimeInSeconds(0), KittiImage(folder, camera, row.row_index()),
                      row.Place()};
    };
    lists.emplace_back(folder / "times.txt", std::vector<std::string>{"time"}, parse,
                       lists.empty() ? log : reported_already);
  }
  frames_.emplace(std::move(lists), rig_.cameras, log);
}

void KittiSource::VisitGroundTruth(const PoseVisitor& visit) {
  try {
    for (const auto& [time, pose] : ReadKittiTruth(folder_))
      visit({time, pose * camera_0_from_body_});
  } catch (const InputError& error) {
    log_.Note(fmt::format("{}; going on without ground truth", error.what()));
  }
}

}  // namespace otolith::ingest
