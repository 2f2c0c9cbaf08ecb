#include <fmt/core.h>

#include "common/files/text.h"
#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/rectified_camera.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

// What File.version 1.0 has renamed.
struct OrbKeys {
  std::string first_camera;
  std::string first_from_second;
  std::string imu_from_first;
};

void NoteOrbKeys(const YamlValue& file, const OrbKeys& keys, GivenCalibration& given) {
  std::string read = fmt::format(
      "Camera.type Camera.width Camera.height Camera.bf Stereo.b IMU.NoiseGyro IMU.NoiseAcc "
      "IMU.GyroWalk IMU.AccWalk {} {}",
      keys.first_from_second, keys.imu_from_first);
  for (const std::string& key : Words("fx fy cx cy k1 k2 k3 k4 k5 k6 p1 p2"))
    read += fmt::format(" {0}{1} Camera2.{1}", keys.first_camera, key);
  for (const std::string& key : Words("K D R P width height"))
    read += fmt::format(" LEFT.{0} RIGHT.{0}", key);
  NoteMisspeltKeys(file, read, given,
                   "Camera.fps Camera.RGB Camera.name Camera.newWidth Camera.newHeight LEFT.Rf");
}

std::string ReadOrbType(const YamlValue& file) {
  if (!file.Has("Camera.type")) return "pinhole";  // ORB-SLAM2 has no other.
  std::string type = Lowercase(file["Camera.type"].Text());
  if (type == "pinhole" || type == "rectified" || type == "kannalabrandt8") return type;
  file["Camera.type"].Fail(
      fmt::format("'{:.40}' is not supported; use PinHole, Rectified or KannalaBrandt8", type));
}

Camera ReadOrbCamera(const YamlValue& file, const std::string& prefix) {
  const auto numbers = [&](std::string_view keys) {
    std::vector<double> values;
    for (const std::string& key : Words(keys)) values.push_back(file[prefix + key].Number());
    return values;
  };
  if (!file.Has("Camera.width") || !file.Has("Camera.height"))
    file.Fail("the size of the images is missing; add 'Camera.width' and 'Camera.height'");
  const std::string type = ReadOrbType(file);
  LensDescription lens{"pinhole", numbers("fx fy cx cy"), "none"};
  if (type == "kannalabrandt8") {
    lens = {"pinhole", lens.intrinsics, "equidistant", numbers("k1 k2 k3 k4")};
  } else if (type == "pinhole" && (file.Has(prefix + "k1") || file.Has(prefix + "k2"))) {
    lens = ReadNamedRadtan(lens.intrinsics, file, prefix);
  }
  return MakeOptics(lens, file["Camera.width"].Number(), file["Camera.height"].Number(),
                    file[prefix + "fx"].Place());
}

// An old file's LEFT or RIGHT, in the rectified frame. ORB-SLAM's examples rectify raw images by
// these, and its Camera keys then describe the result.
Camera ReadUnrectifiedCamera(const YamlValue& file, const std::string& side,
                             GivenCalibration& given) {
  const YamlValue pinhole = file[side + ".K"];
  LensDescription lens{"pinhole", IntrinsicsOf(ReadMatrix(pinhole, 3, 3)), "radtan"};
  ReadDistortion(file[side + ".D"], lens, given);
  Camera camera = MakeOptics(lens, file[side + ".width"].Number(), file[side + ".height"].Number(),
                             pinhole.Place());
  camera.body_from_camera =
      MakeRigid(ReadMatrix(file[side + ".R"], 3, 3), CentreOf(ReadMatrix(file[side + ".P"], 3, 4)),
                file[side + ".R"].Place());
  return camera;
}

// It may lack its last row.
Pose ReadOrbTransform(const YamlValue& matrix) {
  if (matrix.NumberOr("rows", 4) != 3) return ReadTransform(matrix);
  const Eigen::MatrixXd numbers = ReadMatrix(matrix, 3, 4);
  return MakeRigid(numbers.leftCols<3>(), numbers.col(3), matrix.Place());
}

// In the first one's frame.
std::vector<Camera> ReadOrbCameras(const YamlValue& file, const OrbKeys& keys,
                                   GivenCalibration& given) {
  if (file.Has("LEFT.K") || file.Has("RIGHT.K")) {
    Rig pair{
        {ReadUnrectifiedCamera(file, "LEFT", given), ReadUnrectifiedCamera(file, "RIGHT", given)}};
    pair.Rebase(Inverse(pair.cameras[kLeft].body_from_camera));
    return pair.cameras;
  }
  const Camera first = ReadOrbCamera(file, keys.first_camera);
  const bool rectified = ReadOrbType(file) == "rectified";
  if (!rectified && (file.Has("Camera2.fx") || file.Has(keys.first_from_second))) {
    Camera second = ReadOrbCamera(file, "Camera2.");
    second.body_from_camera = ReadOrbTransform(file[keys.first_from_second]);
    return {first, second};
  }
  // With a depth camera, the baseline is that of an imagined second one.
  const bool depth = file.Has("DepthMapFactor") || file.Has("RGBD.DepthMapFactor");
  const bool fisheye = ReadOrbType(file) == "kannalabrandt8";
  if (depth || fisheye || !(file.Has("Stereo.b") || file.Has("Camera.bf"))) return {first};
  const YamlValue baseline = file[file.Has("Stereo.b") ? "Stereo.b" : "Camera.bf"];
  if (baseline.Number() <= 0) baseline.Fail("must be positive");
  Camera second = first;
  second.body_from_camera.position.x() =
      baseline.Number() / (file.Has("Stereo.b") ? 1 : first.lens->parameters().front());
  return {first, second};
}

}  // namespace

void ReadOrbSlam(const YamlValue& file, GivenCalibration& given) {
  const bool renamed =
      file.Has("Camera1.fx") || (file.Has("File.version") && !file.Has("Camera.fx"));
  const OrbKeys keys = renamed ? OrbKeys{"Camera1.", "Stereo.T_c1_c2", "IMU.T_b_c1"}
                               : OrbKeys{"Camera.", "Tlr", "Tbc"};
  NoteOrbKeys(file, keys, given);
  given.BeginCameras(file.file().string(), fmt::format("'{}'", keys.imu_from_first));
  Rig rig{ReadOrbCameras(file, keys, given)};
  given.on_imu = file.Has(keys.imu_from_first);
  if (given.on_imu) rig.Rebase(ReadOrbTransform(file[keys.imu_from_first]));
  for (const Camera& camera : rig.cameras) given.AddCamera(camera);
  if (!file.Has("IMU.NoiseGyro") && !file.Has("IMU.NoiseAcc")) return;
  given.SetImuNoise({ReadNoise(file["IMU.NoiseGyro"]), ReadNoise(file["IMU.NoiseAcc"]),
                     ReadNoise(file["IMU.GyroWalk"]), ReadNoise(file["IMU.AccWalk"])},
                    file["IMU.NoiseGyro"].Place());
}

}  // namespace otolith::ingest
