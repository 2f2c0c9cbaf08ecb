#include "services/ingest/calibration/euroc_calibration.h"

#include <fmt/format.h>

#include "common/camera/lens_description.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/calibration/yaml_sensors.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

Mode ChooseMode(const std::filesystem::path& mav0, const std::optional<Mode>& asked,
                const GivenCalibration& given) {
  const auto has = [&](const char* sensor) { return is_directory(mav0 / sensor); };
  const Mode found = !has("cam0")   ? Mode::kImuGnss
                     : !has("cam1") ? Mode::kMonoImu
                     : has("imu0")  ? Mode::kStereoImu
                                    : Mode::kStereo;
  const Mode mode = asked.value_or(given.Narrow(found));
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

// TUM-VI keeps Kalibr's files there, in place of sensor.yaml files.
std::filesystem::path DsoFile(const std::filesystem::path& mav0, const char* name) {
  return canonical(mav0).parent_path() / "dso" / name;
}

GivenCalibration ReadOwnCameras(const std::filesystem::path& mav0, int count) {
  std::vector<std::string> files(count);
  for (int i = 0; i < count; ++i) files[i] = mav0 / fmt::format("cam{}/sensor.yaml", i);
  if (count == 0 || exists(mav0 / "cam0/sensor.yaml")) return ReadCalibrationFiles(files);
  if (exists(DsoFile(mav0, "camchain.yaml")))
    return ReadCalibrationFiles({DsoFile(mav0, "camchain.yaml")});
  throw InputError(files.front() + ": No such file; give the cameras with --calibration FILE");
}

ImuNoise ReadOwnNoise(const std::filesystem::path& mav0, const SkipLog& log) {
  for (const auto& file : {mav0 / "imu0/sensor.yaml", DsoFile(mav0, "imu_config.yaml")}) {
    if (!exists(file)) continue;
    log.Explain(file.string() + ": the IMU's noise");
    return ReadImuNoise(YamlValue::Load(file));
  }
  log.Note(kTypicalImuRemark);
  return kTypicalImuNoise;
}

std::string TransformYaml(const Pose& pose) {
  const Eigen::Matrix4d by_rows = MatrixOf(pose).transpose();
  return fmt::format("T_BS:\n  cols: 4\n  rows: 4\n  data: [{}]\n",
                     fmt::join(by_rows.data(), by_rows.data() + by_rows.size(), ", "));
}

}  // namespace

EurocRig ReadEurocRig(const std::filesystem::path& mav0, const SourceOptions& options,
                      const SkipLog& log) {
  const GivenCalibration given = ReadCalibrationFiles(options.calibration);
  const Mode mode = ChooseMode(mav0, options.mode, given);
  const GivenCalibration own = ReadOwnCameras(mav0, given.cameras.empty() ? CamerasOf(mode) : 0);
  Report(given, log);
  Report(own, log);
  const GivenCalibration& optics = given.cameras.empty() ? own : given;
  Rig rig{.cameras = optics.CamerasFor(mode, options.camera_rotation_unknown),
          .time_offset_s = optics.time_offset_s,
          .camera_rotation_unknown = options.camera_rotation_unknown};
  const bool inertial = mode != Mode::kStereo;
  if (inertial) rig.imu_noise = given.imu_noise ? *given.imu_noise : ReadOwnNoise(mav0, log);
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    Camera& camera = rig.cameras[i];
    const std::filesystem::path mask = mav0 / fmt::format("cam{}", i) / "mask.png";
    if (exists(mask)) camera.mask = ImageDecoder(camera.width, camera.height).Read(mask).pixels;
  }

  // All mountings go into the dataset's frame first, which its own T_BS are in already.
  const Pose dataset_from_imu = ReadEurocMounting(mav0 / "imu0");
  if (!given.cameras.empty())
    rig.Rebase(given.on_imu ? dataset_from_imu : ReadEurocMounting(mav0 / "cam0"));
  const auto mounting = [&](const char* sensor,
                            const std::optional<Pose>& on_imu) -> std::optional<Pose> {
    if (!is_directory(mav0 / sensor)) return std::nullopt;
    return on_imu ? dataset_from_imu * *on_imu : ReadEurocMounting(mav0 / sensor);
  };
  rig.body_from_antenna = mounting("gnss0", given.imu_from_antenna);
  rig.body_from_ins = mounting("ins0", given.imu_from_ins);
  const Pose body_from_dataset =
      Inverse(inertial ? dataset_from_imu : rig.cameras[kLeft].body_from_camera);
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

std::string EurocFixYaml(Fix::Source source, const Pose& body_from_sensor, Nanoseconds latency) {
  return fmt::format("sensor_type: {}\n{}latency_s: {}\n",
                     source == Fix::Source::kIns ? "ins" : "gnss", TransformYaml(body_from_sensor),
                     ToSeconds(latency));
}

}  // namespace otolith::ingest
