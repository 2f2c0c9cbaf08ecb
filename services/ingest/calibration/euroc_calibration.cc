#include "services/ingest/calibration/euroc_calibration.h"

#include <fmt/format.h>

#include "common/camera/lens_description.h"
#include "common/files/camchain.h"
#include "common/files/euroc_layout.h"
#include "services/ingest/calibration/blank_calibration.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/calibration/masks.h"
#include "services/ingest/calibration/yaml_sensors.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

// TUM-VI keeps Kalibr's files there, in place of sensor.yaml files.
std::filesystem::path DsoFile(const std::filesystem::path& mav0, const char* name) {
  return canonical(mav0).parent_path() / "dso" / name;
}

bool HasSensorYaml(const std::filesystem::path& mav0, int camera) {
  return exists(mav0 / EurocCamera(camera) / "sensor.yaml");
}

SensorChoice ChooseSensors(const std::filesystem::path& mav0, const SourceOptions& options,
                           const GivenCalibration& given, const SkipLog& log) {
  const auto has = [&](const std::string& sensor) { return is_directory(mav0 / sensor); };
  const std::vector<int> present = EurocCameras(mav0);
  if (!options.mode && present.empty() && !has("gnss0") && !has("ins0"))
    throw InputError(mav0.string() + ": there is no cam0, gnss0 or ins0");
  std::vector<int> usable = present;
  // A further camera without a calibration, such as a colour one beside a pair, stops nothing.
  if (given.cameras.empty() && options.cameras.empty())
    std::erase_if(usable, [&](int number) { return number > 1 && !HasSensorYaml(mav0, number); });
  SensorChoice choice = given.Choose(options, usable, has("imu0"));
  const auto require = [&](bool there, const std::string& what) {
    if (there) return;
    throw InputError(fmt::format("{}: there is no {}, which the mode {} needs", mav0.string(), what,
                                 NameOf(choice.mode)));
  };
  for (const int number : choice.cameras) require(has(EurocCamera(number)), EurocCamera(number));
  require(!choice.has_imu() || has("imu0"), "imu0");
  require(choice.mode != Mode::kImuGnss || has("gnss0") || has("ins0"), "gnss0 or ins0");
  NoteUnusedCameras(present, options, choice, log);
  if (has(EurocCamera(kMaxCameras))) log.Note(mav0.string() + ": only cam0 to cam7 are used");
  return choice;
}

GivenCalibration ReadTumViCameras(const std::filesystem::path& mav0) {
  const std::filesystem::path file = DsoFile(mav0, "camchain.yaml");
  if (HasSensorYaml(mav0, 0) || !exists(file)) return {};
  return ReadCalibrationFiles({file});
}

// That of the first image that can be read, among the first few.
std::optional<std::pair<int, int>> SizeOfImagesIn(const std::filesystem::path& folder) {
  int tries = 10;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    try {
      return ImageSizeOf(entry.path());
    } catch (const InputError&) {
      if (--tries == 0) break;
    }
  }
  return std::nullopt;
}

GivenCalibration ReadOwnCameras(const std::filesystem::path& mav0, const SensorChoice& choice) {
  std::set<int> numbers(choice.cameras.begin(), choice.cameras.end());
  for (const int number : numbers) {
    if (HasSensorYaml(mav0, number)) continue;
    UncalibratedRig blank{.has_imu = choice.has_imu()};
    for (const int each : numbers)
      blank.cameras.push_back({each, SizeOfImagesIn(mav0 / EurocCamera(each) / "data")});
    throw InputError(NoCalibrationMessage((mav0 / EurocCamera(number) / "sensor.yaml").string() +
                                              ": No such file, so this camera has no calibration",
                                          blank));
  }
  // Its time offset holds for the cameras that state none.
  if (!numbers.empty() && HasSensorYaml(mav0, 0)) numbers.insert(0);
  return ReadEurocCameras(mav0, numbers);
}

// Those of the cameras are noted as they are read.
void NoteOtherSensorsKeys(const std::filesystem::path& mav0, const SkipLog& log) {
  GivenCalibration notes;
  for (const char* sensor : {"imu0", "gnss0", "ins0", "wheel0"}) {
    if (exists(mav0 / sensor / "sensor.yaml"))
      NoteEurocKeys(YamlValue::Load(mav0 / sensor / "sensor.yaml"), notes);
  }
  Report(notes, log);
}

// Files that say nothing of the IMU leave the cameras where the recording has its first one.
void MountAsRecorded(const std::filesystem::path& mav0, GivenCalibration& given) {
  const auto& [number, first] = *given.cameras.begin();
  const std::filesystem::path file = mav0 / EurocCamera(number) / "sensor.yaml";
  if (!is_directory(mav0 / "imu0") || !exists(file)) return;
  const YamlValue own = YamlValue::Load(file);
  if (!own.Has("T_BS")) return;
  const Pose imu_from_given = Inverse(ReadEurocExtrinsics(mav0 / "imu0")) *
                              ReadTransform(own["T_BS"]) * Inverse(first.body_from_camera);
  for (auto& [each, camera] : given.cameras)
    camera.body_from_camera = imu_from_given * camera.body_from_camera;
  given.on_imu = true;
  if (given.own_time_offsets_s.empty()) given.time_offset_s = ReadTimeOffset(own);
  given.formats.push_back(file.string() + ": the cameras' mounting on the IMU");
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

ImuAxes ReadOwnAxes(const std::filesystem::path& mav0) {
  GivenCalibration own;
  if (exists(mav0 / "imu0/sensor.yaml"))
    ReadImuAxes(YamlValue::Load(mav0 / "imu0/sensor.yaml"), own);
  return own.imu_axes;
}

std::string TransformYaml(const Pose& pose) {
  const Eigen::Matrix4d by_rows = MatrixOf(pose).transpose();
  return fmt::format("T_BS:\n  cols: 4\n  rows: 4\n  data: [{}]\n",
                     fmt::join(by_rows.data(), by_rows.data() + by_rows.size(), ", "));
}

}  // namespace

EurocRig ReadEurocRig(const std::filesystem::path& mav0, const SourceOptions& options,
                      const SkipLog& log) {
  GivenCalibration given = ReadCalibrationFiles(options.calibration);
  if (given.lenses_only && !options.camera_rotation_unknown) MountAsRecorded(mav0, given);
  const bool overridden = !given.cameras.empty();
  const bool wants_own = !overridden && options.mode != Mode::kImuGnss;
  GivenCalibration own = wants_own ? ReadTumViCameras(mav0) : GivenCalibration{};
  const GivenCalibration& optics = overridden ? given : own;
  const SensorChoice choice = ChooseSensors(mav0, options, optics, log);
  if (optics.cameras.empty()) own = ReadOwnCameras(mav0, choice);
  Report(given, log);
  Report(own, log);
  NoteOtherSensorsKeys(mav0, log);
  Rig rig{.cameras = optics.CamerasFor(choice),
          .time_offset_s = optics.TimeOffsetFor(choice),
          .camera_rotation_unknown = options.camera_rotation_unknown,
          .names = optics.NamesFor(choice)};
  if (choice.has_imu()) {
    rig.imu_noise = given.imu_noise ? *given.imu_noise : ReadOwnNoise(mav0, log);
    rig.imu_axes = given.imu_axes != ImuAxes{} || overridden ? given.imu_axes : ReadOwnAxes(mav0);
  }
  const auto folder_of = [&](size_t camera) { return mav0 / EurocCamera(choice.cameras[camera]); };
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    Camera& camera = rig.cameras[i];
    const std::filesystem::path mask = folder_of(i) / "mask.png";
    if (camera.mask.view.empty() && exists(mask))
      camera.mask = ReadMaskImage(mask, camera, Hidden::kBlack);
  }

  // All extrinsics go into the dataset's frame first, which its own T_BS are in already.
  const Pose dataset_from_imu = ReadEurocExtrinsics(mav0 / "imu0");
  if (overridden && !rig.cameras.empty())
    rig.Rebase(given.on_imu ? dataset_from_imu : ReadEurocExtrinsics(folder_of(0)));
  const auto extrinsics = [&](const char* sensor,
                              const std::optional<Pose>& on_imu) -> std::optional<Pose> {
    if (!is_directory(mav0 / sensor)) return std::nullopt;
    return on_imu ? dataset_from_imu * *on_imu : ReadEurocExtrinsics(mav0 / sensor);
  };
  rig.body_from_antenna = extrinsics("gnss0", given.imu_from_antenna);
  rig.body_from_ins = extrinsics("ins0", given.imu_from_ins);
  if (choice.has_imu()) {
    rig.body_from_wheel = extrinsics("wheel0", given.imu_from_wheel);
  } else if (is_directory(mav0 / "wheel0")) {
    log.Note(fmt::format("{}: {}", (mav0 / "wheel0").string(), kWheelsUnusedRemark));
  }
  const Pose body_from_dataset =
      Inverse(choice.has_imu() ? dataset_from_imu : rig.cameras.front().body_from_camera);
  rig.Rebase(body_from_dataset);
  return {rig, choice.cameras, body_from_dataset};
}

Pose ReadEurocExtrinsics(const std::filesystem::path& sensor) {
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
      "distortion_model: {}\ndistortion_coefficients: [{}]\n{}{}",
      TransformYaml(camera.body_from_camera), camera.width, camera.height, lens.camera_model,
      fmt::join(lens.intrinsics, ", "),
      lens.distortion_model == "radtan" ? "radial-tangential" : lens.distortion_model,
      fmt::join(lens.distortion, ", "),
      camera.readout_s == 0 ? ""
                            : fmt::format("line_delay: {}\n", camera.readout_s / camera.height),
      time_offset_s == 0 ? "" : fmt::format("timeshift_cam_imu: {}\n", time_offset_s));
}

std::string EurocImuYaml(const ImuNoise& noise, const ImuAxes& axes) {
  return fmt::format(
             "sensor_type: imu\n{}gyroscope_noise_density: {:e}\ngyroscope_random_walk: {:e}\n"
             "accelerometer_noise_density: {:e}\naccelerometer_random_walk: {:e}\n",
             TransformYaml({}), noise.gyro_density, noise.gyro_random_walk, noise.accel_density,
             noise.accel_random_walk) +
         CamchainYaml({.imu_axes = axes}, {});
}

std::string EurocFixYaml(Fix::Source source, const Pose& body_from_sensor, Nanoseconds latency) {
  return fmt::format("sensor_type: {}\n{}latency_s: {}\n",
                     source == Fix::Source::kIns ? "ins" : "gnss", TransformYaml(body_from_sensor),
                     ToSeconds(latency));
}

std::string EurocWheelYaml(const Pose& body_from_wheel) {
  return "sensor_type: wheel\n" + TransformYaml(body_from_wheel);
}

}  // namespace otolith::ingest
