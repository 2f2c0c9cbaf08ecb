#include <fmt/core.h>

#include <algorithm>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/sensor_values.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

Camera ReadOkvisCamera(const YamlValue& entry, GivenCalibration& given) {
  if (entry.Has("cam_model") && entry["cam_model"].Text() != "pinhole")
    entry["cam_model"].Fail("only pinhole is supported in this format; give a Kalibr camchain");
  LensDescription lens{"pinhole", entry["focal_length"].Numbers(2, 2),
                       ReadDistortionModel(entry["distortion_type"])};
  std::ranges::copy(entry["principal_point"].Numbers(2, 2), std::back_inserter(lens.intrinsics));
  ReadDistortion(entry["distortion_coefficients"], lens, given);
  const std::vector<double> size = entry["image_dimension"].Numbers(2, 2);
  Camera camera = MakeOptics(lens, size[0], size[1], entry.Place());
  camera.body_from_camera = ReadTransform(entry["T_SC"]);
  ReadShutterAndMask(entry, camera);
  return camera;
}

void ReadOkvisCameras(const YamlValue& list, GivenCalibration& given) {
  given.BeginCameras(list.Place(), "'T_SC'");
  given.on_imu = true;
  const std::vector<YamlValue> entries = list.Items();
  for (int number = 0; number < std::min<int>(entries.size(), kMaxCameras); ++number) {
    const YamlValue& entry = entries[number];
    NoteUnknownKeys(entry,
                    "T_SC image_dimension distortion_coefficients distortion_type focal_length "
                    "principal_point camera_type cam_model slam_use mapping line_delay mask "
                    "baseline sigma_pixels sigma_depth",
                    given);
    if (entry.Has("slam_use") && !entry["slam_use"].Text().starts_with("okvis")) {
      given.remarks.push_back(fmt::format("{}: camera {} is left out, as its slam_use asks",
                                          entry["slam_use"].Place(), number));
    } else {
      given.cameras[number] = ReadOkvisCamera(entry, given);
    }
  }
  if (given.cameras.empty()) list.Fail("there is no camera to use");
  if (entries.size() > kMaxCameras)
    given.remarks.push_back(entries[kMaxCameras].Place() +
                            ": only the first eight cameras are used");
}

void ReadOkvisImu(const YamlValue& imu, GivenCalibration& given) {
  NoteMisspeltKeys(imu, "use sigma_g_c sigma_a_c sigma_gw_c sigma_aw_c T_BS", given,
                   "sigma_bg sigma_ba");
  given.imu_unwanted = imu.Has("use") && !imu["use"].Flag();
  if (given.imu_unwanted) return;
  given.SetImuNoise({ReadNoise(imu["sigma_g_c"]), ReadNoise(imu["sigma_a_c"]),
                     ReadNoise(imu["sigma_gw_c"]), ReadNoise(imu["sigma_aw_c"])},
                    imu.Place());
  NoteBodyFrame(imu, "T_BS", given);
}

}  // namespace

void ReadOkvis(const YamlValue& file, GivenCalibration& given) {
  NoteMisspeltKeys(file, "cameras imageDelay imu_params imu_parameters camera_parameters", given,
                   "camera_params");
  ReadOkvisCameras(file["cameras"], given);
  // The delay is what an image's stamp is late by.
  given.time_offset_s = 0 - ReadTimeOffset(file, "imageDelay");
  if (file.Has("camera_parameters")) {
    NoteMisspeltKeys(file["camera_parameters"], "image_delay", given);
    given.time_offset_s -= ReadTimeOffset(file["camera_parameters"], "image_delay");
  }
  for (const char* key : {"imu_params", "imu_parameters"}) {
    if (file.Has(key)) ReadOkvisImu(file[key], given);
  }
}

}  // namespace otolith::ingest
