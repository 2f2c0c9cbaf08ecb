#include <fmt/core.h>

#include <algorithm>

#include "common/files/text.h"
#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/rectified_camera.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

// Those of the calibration file, of the message in ROS 1 and in ROS 2, and our own.
constexpr const char* kCameraInfoKeys =
    "image_width image_height camera_name camera_matrix distortion_model distortion_coefficients "
    "rectification_matrix projection_matrix camera_model "
    "header width height K D R P k d r p binning_x binning_y roi "
    "rectified T_cam_imu T_imu_cam timeshift_cam_imu line_delay mask rostopic";

struct CameraInfo {
  Camera camera;  // In the rectified frame.
  std::optional<Pose> imu_from_camera;
  const YamlValue* file;
};

// The first of these keys that the file has, or else the first.
std::string KeyAmong(const YamlValue& file, std::string_view keys) {
  const std::vector<std::string> names = Words(keys);
  const auto key = std::ranges::find_if(names, [&](const auto& name) { return file.Has(name); });
  return key == names.end() ? names.front() : *key;
}

// A camera that is not one of a pair may have none, or zeros.
Eigen::MatrixXd ReadMatrixOrIdentity(const YamlValue& file, std::string_view keys, int columns) {
  const std::string key = KeyAmong(file, keys);
  if (file.Has(key)) {
    Eigen::MatrixXd matrix = ReadMatrix(file[key], 3, columns);
    if (!matrix.isZero(0)) return matrix;
  }
  return Eigen::MatrixXd::Identity(3, columns);
}

void RefuseCropping(const YamlValue& file) {
  const bool binned = file.NumberOr("binning_x", 0) > 1 || file.NumberOr("binning_y", 0) > 1;
  const bool cropped = file.Has("roi") && (file["roi"].NumberOr("x_offset", 0) != 0 ||
                                           file["roi"].NumberOr("y_offset", 0) != 0);
  if (binned || cropped)
    file.Fail("its images are binned or cropped; give the calibration of the images as they are");
}

CameraInfo ReadCameraInfo(const YamlValue& file, GivenCalibration& given) {
  constexpr const char* kProjection = "projection_matrix P p";
  RefuseCropping(file);
  const bool rectified = IsRectifiedCameraInfo(file);
  const YamlValue pinhole = file[KeyAmong(file, rectified ? kProjection : "camera_matrix K k")];
  const Eigen::MatrixXd matrix = ReadMatrix(pinhole, 3, rectified ? 4 : 3);
  if (matrix.isZero(0)) pinhole.Fail("this is all zeros, as for a camera that is not calibrated");
  if (matrix(2, 0) != 0 || matrix(2, 1) != 0)
    pinhole.Fail("the last row does not begin with 0, 0; is the matrix transposed?");
  if (matrix(0, 1) != 0) given.remarks.push_back(pinhole.Place() + ": the skew is not applied");
  LensDescription lens{"pinhole", IntrinsicsOf(matrix), "none"};
  if (!rectified) {
    const YamlValue coefficients = file[KeyAmong(file, "distortion_coefficients D d")];
    const bool has_model = file.Has("distortion_model") && !file["distortion_model"].Text().empty();
    if (!(coefficients.IsMap() ? coefficients["data"] : coefficients).Items().empty())
      lens.distortion_model = has_model ? ReadDistortionModel(file["distortion_model"]) : "radtan";
    ReadDistortion(coefficients, lens, given);
  }
  Camera camera = MakeOptics(lens, file[KeyAmong(file, "image_width width")].Number(),
                             file[KeyAmong(file, "image_height height")].Number(), pinhole.Place());
  ReadShutterAndMask(file, camera);
  const Eigen::MatrixXd rotation = rectified
                                       ? Eigen::MatrixXd::Identity(3, 3)
                                       : ReadMatrixOrIdentity(file, "rectification_matrix R r", 3);
  camera.body_from_camera =
      MakeRigid(rotation, CentreOf(ReadMatrixOrIdentity(file, kProjection, 4)),
                file.file().string() + ": the rectification");
  return {camera, ReadImuFromCamera(file), &file};
}

void RequireBaseline(const std::vector<CameraInfo>& infos) {
  const auto at_origin = [](const CameraInfo& info) {
    return info.camera.body_from_camera.position.isZero(0) && !info.imu_from_camera;
  };
  const auto on_imu = [](const CameraInfo& info) { return info.imu_from_camera.has_value(); };
  const bool any_offset = std::ranges::any_of(infos, [](const CameraInfo& info) {
    return !info.camera.body_from_camera.position.isZero(0);
  });
  if (infos.size() == 1 || std::ranges::all_of(infos, on_imu)) return;
  if (any_offset && std::ranges::count_if(infos, at_origin) <= 1) return;
  infos.back().file->Fail(
      "the projection matrices have no baseline, as when each camera was calibrated by itself; "
      "calibrate them as a stereo pair, or add T_cam_imu to each file");
}

}  // namespace

bool IsRectifiedCameraInfo(const YamlValue& file) {
  return file.Has("rectified") && file["rectified"].Flag();
}

void ReadCameraInfos(const std::vector<YamlValue>& files, GivenCalibration& given) {
  given.BeginCameras(files.front().file().string(), "'T_cam_imu'");
  std::vector<CameraInfo> infos;
  infos.reserve(files.size());
  for (const YamlValue& file : files) {
    NoteUnknownKeys(file, kCameraInfoKeys, given);
    infos.push_back(ReadCameraInfo(file, given));
  }
  RequireBaseline(infos);
  const auto x = [&](int i) { return infos[i].camera.body_from_camera.position.x(); };
  if (infos.size() == 2 && x(0) > x(1)) {
    std::swap(infos[0], infos[1]);
    given.formats.push_back(files[1].file().string() + ": the left camera, and so camera 0");
  }

  const auto placed = std::ranges::find_if(
      infos, [](const CameraInfo& info) { return info.imu_from_camera.has_value(); });
  given.on_imu = placed != infos.end();
  given.lenses_only = !given.on_imu;
  const Pose imu_from_rectified =
      given.on_imu ? *placed->imu_from_camera * Inverse(placed->camera.body_from_camera) : Pose{};
  given.time_offset_s = ReadTimeOffset(*infos.front().file);
  for (int number = 0; number < std::ssize(infos); ++number) {
    const CameraInfo& info = infos[number];
    given.AddCamera(info.camera).body_from_camera =
        info.imu_from_camera.value_or(imu_from_rectified * info.camera.body_from_camera);
    ReadOwnTimeOffset(*info.file, number, given);
    ReadTopic(*info.file, "rostopic", given.topics.cameras.at(number));
  }
}

}  // namespace otolith::ingest
