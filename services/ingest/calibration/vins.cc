#include <fmt/core.h>

#include "common/files/text.h"
#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/masks.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

constexpr const char* kVinsCameraKeys =
    "model_type image_width image_height projection_parameters distortion_parameters "
    "mirror_parameters";
constexpr const char* kVinsRigKeys =
    "imu imu_topic image_topic image0_topic image1_topic num_of_cam cam0_calib cam1_calib "
    "body_T_cam0 body_T_cam1 estimate_extrinsic extrinsicRotation extrinsicTranslation td acc_n "
    "gyr_n acc_w gyr_w rolling_shutter rolling_shutter_tr fisheye fisheye_mask";

LensDescription ReadVinsLens(const YamlValue& camera) {
  const YamlValue type = camera["model_type"];
  const std::string model = Lowercase(type.Text());
  const YamlValue projection = camera["projection_parameters"];
  if (model == "kannala_brandt") {
    return {"pinhole", projection.NumbersOf({"mu", "mv", "u0", "v0"}), "equidistant",
            projection.NumbersOf({"k2", "k3", "k4", "k5"})};
  }
  if (model != "pinhole" && model != "pinhole_full" && model != "mei") {
    type.Fail(
        fmt::format("'{:.40}' is not supported; use PINHOLE, PINHOLE_FULL, KANNALA_BRANDT or MEI",
                    type.Text()));
  }
  const YamlValue distortion = camera["distortion_parameters"];
  if (model != "mei")
    return ReadNamedRadtan(projection.NumbersOf({"fx", "fy", "cx", "cy"}), distortion);
  std::vector<double> intrinsics = projection.NumbersOf({"gamma1", "gamma2", "u0", "v0"});
  intrinsics.insert(intrinsics.begin(), camera["mirror_parameters"]["xi"].Number());
  return {"omni", intrinsics, "radtan", distortion.NumbersOf({"k1", "k2", "p1", "p2"})};
}

Camera ReadVinsOptics(const YamlValue& camera, GivenCalibration& given) {
  if (camera.Has("distortion_parameters"))
    NoteUnknownKeys(camera["distortion_parameters"], "k1 k2 p1 p2 k3 k4 k5 k6", given);
  return MakeOptics(ReadVinsLens(camera), camera["image_width"].Number(),
                    camera["image_height"].Number(), camera["projection_parameters"].Place());
}

// With this, VINS ignores any extrinsics that the file has.
bool AreExtrinsicsUnknown(const YamlValue& file) {
  return file.NumberOr("estimate_extrinsic", 0) == 2;
}

void ReadFusionCameras(const YamlValue& file, GivenCalibration& given) {
  given.BeginCameras(file.file().string(), "'body_T_cam0' (or estimate_extrinsic is 2)");
  const int count = file.NumberOr("num_of_cam", file.Has("cam1_calib") ? 2 : 1) >= 2 ? 2 : 1;
  given.imu_unwanted = file.NumberOr("imu", 1) == 0;
  given.on_imu = file.Has("body_T_cam0") && !AreExtrinsicsUnknown(file) && !given.imu_unwanted;
  for (int i = 0; i < count; ++i) {
    const YamlValue name = file[fmt::format("cam{}_calib", i)];
    const YamlValue optics = name.LoadNamed();
    NoteMisspeltKeys(optics, kVinsCameraKeys, given);
    Camera& camera = given.AddCamera(ReadVinsOptics(optics, given));
    if (given.on_imu || count == 2)
      camera.body_from_camera = ReadTransform(file[fmt::format("body_T_cam{}", i)]);
    ReadTopic(file, fmt::format("image{}_topic", i), given.topics.cameras[i]);
  }
}

void ReadMonoCamera(const YamlValue& file, GivenCalibration& given) {
  given.BeginCameras(file.file().string(),
                     file.Has("estimate_extrinsic")
                         ? "'extrinsicRotation' (or estimate_extrinsic is 2)"
                         : "the VINS configuration that names this camera file");
  Camera& camera = given.AddCamera(ReadVinsOptics(file, given));
  ReadTopic(file, "image_topic", given.topics.cameras[kLeft]);
  given.on_imu = file.Has("extrinsicRotation") && !AreExtrinsicsUnknown(file);
  if (!given.on_imu) return;
  const YamlValue rotation = file["extrinsicRotation"];
  camera.body_from_camera = MakeRigid(
      ReadMatrix(rotation, 3, 3), ReadMatrix(file["extrinsicTranslation"], 3, 1), rotation.Place());
}

// VINS gives the sigmas of one sample. Its midpoint rule draws them twice a step, and its random
// walk once. The file does not have the rate, and few IMUs are far enough from this one to matter.
ImuNoise ReadVinsNoise(const YamlValue& file) {
  constexpr double kPeriod = 1.0 / 200;
  const double white = std::sqrt(kPeriod / 2);
  const double walk = std::sqrt(kPeriod);
  return {white * ReadNoise(file["gyr_n"]), white * ReadNoise(file["acc_n"]),
          walk * ReadNoise(file["gyr_w"]), walk * ReadNoise(file["acc_w"])};
}

// VINS-Mono's own mask is config/fisheye_mask.jpg, and its configurations are in config's folders.
SharedBytes ReadFisheyeMask(const YamlValue& file, const Camera& camera, GivenCalibration& given) {
  if (file.Has("fisheye_mask")) return ReadMask(file["fisheye_mask"], camera, Hidden::kDark);
  const std::string sized = fmt::format("fisheye_mask_{}x{}.jpg", camera.width, camera.height);
  for (const char* folder : {".", ".."}) {
    for (const std::string& name : {sized, std::string("fisheye_mask.jpg")}) {
      const std::filesystem::path image = file.file().parent_path() / folder / name;
      if (std::error_code error; !exists(image, error)) continue;
      given.formats.push_back(image.string() + ": the fisheye's mask");
      return ReadMaskImage(image, camera, Hidden::kDark);
    }
  }
  given.remarks.push_back(
      file["fisheye"].Place() +
      ": fisheye asks for a mask, but there is no fisheye_mask.jpg in this folder or the one "
      "above, "
      "so a circle as wide as the image is taken; to give another, name it with 'fisheye_mask'");
  return CircleMask(camera);
}

}  // namespace

void ReadVins(const YamlValue& file, GivenCalibration& given) {
  NoteMisspeltKeys(file, fmt::format("{} {}", kVinsCameraKeys, kVinsRigKeys), given);
  file.Has("cam0_calib") ? ReadFusionCameras(file, given) : ReadMonoCamera(file, given);
  given.time_offset_s = ReadTimeOffset(file, "td");
  ReadTopic(file, "imu_topic", given.topics.imu);
  if (file.Has("acc_n") && !given.imu_unwanted)
    given.SetImuNoise(ReadVinsNoise(file), file["acc_n"].Place());
  if (file.Has("fisheye") && file["fisheye"].Flag()) {
    for (auto& [number, camera] : given.cameras) camera.mask = ReadFisheyeMask(file, camera, given);
  }
  // Its switches for estimating the extrinsics and td ask for what estimator.calibrate does anyway.
  if (file.NumberOr("rolling_shutter", 0) != 1) return;
  for (auto& [number, camera] : given.cameras)
    camera.readout_s = ReadReadout(file, "rolling_shutter_tr", 1);
}

}  // namespace otolith::ingest
