#include "services/ingest/calibration/euroc_calibration.h"

#include <fmt/format.h>

#include "common/camera/lens_description.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/calibration/yaml_sensors.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

Pose ReadTransform(const YamlValue& transform) {
  return ReadRigid(transform["data"], transform["data"].Numbers(16, 16));
}

Mode ChooseMode(const std::filesystem::path& mav0, const std::optional<Mode>& asked) {
  const auto has = [&](const char* sensor) { return is_directory(mav0 / sensor); };
  const Mode found = !has("cam0")   ? Mode::kImuGnss
                     : !has("cam1") ? Mode::kMonoImu
                     : has("imu0")  ? Mode::kStereoImu
                                    : Mode::kStereo;
  const Mode mode = asked.value_or(found);
  const auto require = [&](bool there, const char* what) {
    if (there) return;
    throw InputError(fmt::format("{}: there is no {}, which {} needs", mav0.string(), what,
                                 "the mode " + NameOf(mode)));
  };
  if (!asked && !has("cam0") && !has("gnss0") && !has("ins0"))
    throw InputError(mav0.string() + ": there is no cam0, gnss0 or ins0");
  require(CamerasOf(mode) < 1 || has("cam0"), "cam0");
  require(CamerasOf(mode) < 2 || has("cam1"), "cam1");
  require(mode == Mode::kStereo || has("imu0"), "imu0");
  require(mode != Mode::kImuGnss || has("gnss0") || has("ins0"), "gnss0 or ins0");
  return mode;
}

void ReadOwnCameras(const std::filesystem::path& mav0, int count, Rig& rig) {
  for (int i = 0; i < count; ++i) {
    const YamlValue file = YamlValue::Load(mav0 / fmt::format("cam{}", i) / "sensor.yaml");
    Camera& camera = rig.cameras.emplace_back(ReadOptics(file, "distortion_coefficients"));
    if (i == kLeft) rig.time_offset_s = ReadTimeOffset(file);
    if (i == kLeft && !file.Has("T_BS")) {
      if (rig.camera_rotation_unknown) continue;
      file.Fail("'T_BS' is missing; if it is unknown, set estimator.find_camera_rotation=true");
    }
    camera.body_from_camera = ReadTransform(file["T_BS"]);
    if (i == kRight) CheckBaseline(rig.cameras, file["T_BS"]);
  }
}

std::string TransformYaml(const Pose& pose) {
  const Eigen::Matrix4d by_rows = MatrixOf(pose).transpose();
  return fmt::format("T_BS:\n  cols: 4\n  rows: 4\n  data: [{}]\n",
                     fmt::join(by_rows.data(), by_rows.data() + by_rows.size(), ", "));
}

}  // namespace

EurocRig ReadEurocRig(const std::filesystem::path& mav0, const SourceOptions& options) {
  const Mode mode = ChooseMode(mav0, options.mode);
  const CalibrationFiles given = ReadCalibrationFiles(options, mode);
  const bool inertial = mode != Mode::kStereo;
  Rig rig{.cameras = given.cameras,
          .time_offset_s = given.time_offset_s,
          .camera_rotation_unknown = options.camera_rotation_unknown};
  if (inertial)
    rig.imu_noise = given.imu_noise ? *given.imu_noise
                                    : ReadImuNoise(YamlValue::Load(mav0 / "imu0/sensor.yaml"));
  if (given.cameras.empty()) {
    ReadOwnCameras(mav0, CamerasOf(mode), rig);
  } else {
    rig.Rebase(ReadEurocMounting(mav0 / (given.on_imu ? "imu0" : "cam0")));
  }
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    Camera& camera = rig.cameras[i];
    const std::filesystem::path mask = mav0 / fmt::format("cam{}", i) / "mask.png";
    if (exists(mask)) camera.mask = ImageDecoder(camera.width, camera.height).Read(mask).pixels;
  }
  if (is_directory(mav0 / "gnss0")) rig.body_from_antenna = ReadEurocMounting(mav0 / "gnss0");
  if (is_directory(mav0 / "ins0")) rig.body_from_ins = ReadEurocMounting(mav0 / "ins0");

  const Pose body_from_dataset =
      Inverse(inertial ? ReadEurocMounting(mav0 / "imu0") : rig.cameras[kLeft].body_from_camera);
  rig.Rebase(body_from_dataset);
  return {rig, body_from_dataset};
}

Pose ReadEurocMounting(const std::filesystem::path& sensor) {
  if (!exists(sensor / "sensor.yaml")) return {};
  const YamlValue file = YamlValue::Load(sensor / "sensor.yaml");
  return file.Has("T_BS") ? ReadTransform(file["T_BS"]) : Pose{};
}

Nanoseconds ReadEurocLatency(const std::filesystem::path& sensor) {
  if (!exists(sensor / "sensor.yaml")) return 0;
  const YamlValue file = YamlValue::Load(sensor / "sensor.yaml");
  if (!file.Has("latency_s")) return 0;
  const double seconds = file["latency_s"].Number();
  if (seconds < 0 || seconds > 60) file["latency_s"].Fail("must be from 0 to 60");
  return FromSeconds(seconds);
}

std::string EurocCameraYaml(const Camera& camera, double time_offset_s) {
  const LensDescription lens = DescribeLens(*camera.lens);
  return fmt::format(
      "sensor_type: camera\n{}resolution: [{}, {}]\ncamera_model: {}\nintrinsics: [{}]\n"
      "distortion_model: {}\ndistortion_coefficients: [{}]\n{}",
      TransformYaml(camera.body_from_camera), camera.width, camera.height, lens.camera_model,
      fmt::join(lens.intrinsics, ", "),
      lens.distortion_model == "radtan" ? "radial-tangential" : lens.distortion_model,
      fmt::join(lens.distortion, ", "),
      time_offset_s == 0 ? "" : fmt::format("timeshift_cam_imu: {}\n", time_offset_s));
}

std::string EurocImuYaml(const ImuNoise& noise) {
  return fmt::format(
      "sensor_type: imu\n{}gyroscope_noise_density: {:e}\ngyroscope_random_walk: {:e}\n"
      "accelerometer_noise_density: {:e}\naccelerometer_random_walk: {:e}\n",
      TransformYaml({}), noise.gyro_density, noise.gyro_random_walk, noise.accel_density,
      noise.accel_random_walk);
}

std::string EurocFixYaml(const Pose& body_from_sensor, Nanoseconds latency) {
  return fmt::format("{}latency_s: {}\n", TransformYaml(body_from_sensor), ToSeconds(latency));
}

}  // namespace otolith::ingest
