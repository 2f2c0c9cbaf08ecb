#include <Eigen/LU>
#include <fmt/core.h>

#include "common/files/table_reader.h"
#include "common/files/text.h"
#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

// A line of the form "NAME: numbers".
struct KittiEntry {
  KittiEntry(const std::filesystem::path& file, const std::string& name, int rows, int columns)
      : matrix(rows, columns) {
    TableReader table(file, {std::vector<std::string>(1 + matrix.size(), name)});
    const auto is_wanted = [&] { return Trim(table.FirstCell(), ":") == name; };
    do {
      if (!table.Next())
        throw InputError(fmt::format("{}: no row begins with '{}:'", file.string(), name));
    } while (!is_wanted());
    for (int i = 0; i < matrix.size(); ++i) matrix(i / columns, i % columns) = table.Number(1 + i);
    place = table.Place();
  }

  Eigen::MatrixXd matrix;
  std::string place;
};

Pose ReadKittiPose(const std::filesystem::path& file, const std::string& suffix) {
  const KittiEntry rotation(file, "R" + suffix, 3, 3);
  return MakeRigid(rotation.matrix, KittiEntry(file, "T" + suffix, 3, 1).matrix, rotation.place);
}

LensDescription PinholeOf(const KittiEntry& entry) {
  const Eigen::Matrix3d k = entry.matrix.leftCols<3>();
  if (k(0, 1) != 0 || !k.isUpperTriangular() || k(2, 2) != 1)
    throw InputError(entry.place + ": this is not the matrix of a pinhole camera");
  return {"pinhole", {k(0, 0), k(1, 1), k(0, 2), k(1, 2)}, "none"};
}

// The entry is K [I t], where t takes the frame of the rectified camera 0 to this camera's.
Camera RectifiedCamera(const KittiEntry& projection, double width, double height) {
  Camera camera = MakeOptics(PinholeOf(projection), width, height, projection.place);
  const Eigen::Matrix3d k = projection.matrix.leftCols<3>();
  camera.body_from_camera = MakeRigid(Eigen::Matrix3d::Identity(),
                                      -k.inverse() * projection.matrix.col(3), projection.place);
  return camera;
}

// In the frame of the unrectified camera 0. The images' size tells whether they were rectified.
Camera ReadRawCamera(const std::filesystem::path& file, int number, const KittiImages& images) {
  const std::string suffix = fmt::format("_{:02}", number);
  const Eigen::Vector2d size = KittiEntry(file, "S" + suffix, 2, 1).matrix;
  if (images.size && size == Eigen::Vector2d(images.size->first, images.size->second)) {
    const KittiEntry k(file, "K" + suffix, 3, 3);
    const KittiEntry distortion(file, "D" + suffix, 5, 1);
    LensDescription lens = PinholeOf(k);
    lens.distortion_model = "radtan";
    lens.distortion.assign(distortion.matrix.data(), distortion.matrix.data() + 5);
    Camera camera = MakeOptics(lens, size.x(), size.y(), k.place);
    camera.body_from_camera = Inverse(ReadKittiPose(file, suffix));
    return camera;
  }
  const Eigen::Vector2d cropped = KittiEntry(file, "S_rect" + suffix, 2, 1).matrix;
  Camera camera = RectifiedCamera({file, "P_rect" + suffix, 3, 4}, cropped.x(), cropped.y());
  const KittiEntry turn(file, "R_rect_00", 3, 3);
  camera.body_from_camera = Inverse(MakeRigid(turn.matrix, Eigen::Vector3d::Zero(), turn.place)) *
                            camera.body_from_camera;
  return camera;
}

}  // namespace

std::filesystem::path KittiImage(const std::filesystem::path& folder, const std::string& stem) {
  for (const char* extension : {".jpg", ".jpeg", ".png", ".JPG", ".JPEG", ".PNG"}) {
    if (exists(folder / (stem + extension))) return folder / (stem + extension);
  }
  return folder / (stem + ".png");
}

void ReadKittiOdometry(const std::filesystem::path& file, const KittiImages& images,
                       GivenCalibration& given) {
  given.BeginCameras(file.string(), "calib_imu_to_velo.txt of KITTI's raw data");
  given.imu_unwanted = true;
  const int left = images.colour ? 2 : 0;
  const std::filesystem::path first = KittiImage(file.parent_path() / "image_0", "000000");
  if (!images.size && !exists(first)) {
    throw InputError(file.string() + ": this format lacks the images' size, and there is no " +
                     first.string() + " to take it from");
  }
  const auto [width, height] = images.size ? *images.size : ImageSizeOf(first);
  for (const int number : {left, left + 1})
    given.AddCamera(RectifiedCamera({file, fmt::format("P{}", number), 3, 4}, width, height));
}

void ReadKittiRaw(const std::filesystem::path& file, const KittiImages& images,
                  GivenCalibration& given) {
  const std::filesystem::path to_camera = file.parent_path() / "calib_velo_to_cam.txt";
  const std::filesystem::path to_lidar = file.parent_path() / "calib_imu_to_velo.txt";
  given.BeginCameras(file.string(), (exists(to_camera) ? to_lidar : to_camera).string());
  const int left = images.colour ? 2 : 0;
  Rig rig{{ReadRawCamera(file, left, images), ReadRawCamera(file, left + 1, images)}};
  given.on_imu = exists(to_camera) && exists(to_lidar);
  if (given.on_imu) rig.Rebase(Inverse(ReadKittiPose(to_camera, "") * ReadKittiPose(to_lidar, "")));
  for (const Camera& camera : rig.cameras) given.AddCamera(camera);
}

}  // namespace otolith::ingest
